//! Small SVG plots that need no font files, scripts or styles from outside.

mod axis;
mod matrix;

use std::fmt::Write;

pub(crate) use self::axis::Axis;
use self::axis::Scale;
pub(crate) use self::matrix::Matrix;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const DASHES: [&str; 3] = ["none", "6 4", "2 3"];
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [78.0, 14.0, 22.0, 44.0];
const LEGEND_ROW: f64 = 18.0;
/// The mean width of a character, in pixels.
const CHARACTER: f64 = 6.6;

/// A line, with an optional band about it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    /// Its entry in the legend; none if empty.
    pub(crate) label: String,
    pub(crate) colour: usize,
    pub(crate) dash: usize,
    /// Whether the line is thin, as for a noisy curve.
    pub(crate) is_fine: bool,
    pub(crate) line: Vec<(f64, f64)>,
    pub(crate) dots: Vec<(f64, f64)>,
    /// x, then the lower and the upper y.
    pub(crate) band: Vec<(f64, f64, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Plot {
    pub(crate) size: (f64, f64),
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

/// Text that stays text in XML and HTML.
pub(crate) fn escape(text: &str) -> String {
    let text = text.replace(
        |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    );
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// One picture of `plots`, each below the last and under its title, if it has one.
pub(crate) fn stacked(plots: &[(String, Plot)]) -> String {
    let (mut body, mut top) = (String::new(), 0.0);
    for (title, plot) in plots {
        if !title.is_empty() {
            top += 1.5 * LEGEND_ROW;
            body += &format!(
                "<text x=\"{}\" y=\"{}\" font-size=\"14\" font-weight=\"bold\">{}</text>\n",
                MARGINS[0],
                top - 4.0,
                escape(title)
            );
        }
        let height = plot.legend().expect("a string can be written").1;
        let placed = format!("<svg y=\"{top}\" height=\"{height}\"");
        body += &plot.svg().replacen("<svg", &placed, 1);
        top += height;
    }
    let width = plots.iter().map(|(_, plot)| plot.size.0).fold(0.0, f64::max);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {top}\" width=\"{width}\" \
         height=\"{top}\" font-family=\"sans-serif\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

fn path(points: impl Iterator<Item = (f64, f64)>, x: &Scale, y: &Scale) -> String {
    points.map(|(a, b)| format!("{:.1},{:.1} ", x.pixel(a), y.pixel(b))).collect()
}

impl Series {
    fn colour(&self) -> &'static str {
        COLOURS[self.colour % COLOURS.len()]
    }

    fn dot_style(&self) -> String {
        let width = if self.dots.len() > 150 { 2.4 } else { 4.5 };
        format!(
            r#"stroke="{}" stroke-width="{width}" stroke-linecap="round" opacity="0.7""#,
            self.colour()
        )
    }

    fn stroke(&self) -> String {
        format!(
            r#"fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}""#,
            self.colour(),
            if self.is_fine { 1.0 } else { 1.8 },
            DASHES[self.dash % DASHES.len()]
        )
    }
}

impl Plot {
    pub(crate) fn svg(&self) -> String {
        let mut text = String::new();
        self.write(&mut text).expect("a string can be written");
        text
    }

    fn write(&self, out: &mut String) -> std::fmt::Result {
        let ((width, height), [left, top, right, bottom]) = (self.size, MARGINS);
        let (right, bottom) = (width - right, height - bottom);
        let lines = || {
            self.series.iter().flat_map(|series| series.line.iter().chain(&series.dots).copied())
        };
        let bands = || {
            self.series.iter().flat_map(|series| {
                series.band.iter().flat_map(|&(x, low, high)| [(x, low), (x, high)])
            })
        };
        let x = self.x.fit(lines().chain(bands()).map(|point| point.0), (left, right));
        let y = self.y.fit(lines().chain(bands()).map(|point| point.1), (bottom, top));
        let (legend, total) = self.legend()?;
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {total}" width="{width}" font-family="sans-serif" font-size="12">"#
        )?;
        writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        for (at, label) in x.ticks() {
            writeln!(
                out,
                r##"<path d="M{at:.1} {top}V{bottom}" stroke="#e4e4e4"/><text x="{at:.1}" y="{}" text-anchor="middle">{label}</text>"##,
                bottom + 16.0
            )?;
        }
        for (at, label) in y.ticks() {
            writeln!(
                out,
                r##"<path d="M{left} {at:.1}H{right}" stroke="#e4e4e4"/><text x="{}" y="{:.1}" text-anchor="end">{label}</text>"##,
                left - 5.0,
                at + 4.0
            )?;
        }
        for series in self.series.iter().filter(|series| !series.band.is_empty()) {
            let outline = series
                .band
                .iter()
                .map(|&(x, low, _)| (x, low))
                .chain(series.band.iter().rev().map(|&(x, _, high)| (x, high)));
            writeln!(
                out,
                r#"<polygon points="{}" fill="{}" opacity="0.16"/>"#,
                path(outline, &x, &y),
                series.colour()
            )?;
        }
        for series in self.series.iter().filter(|series| !series.dots.is_empty()) {
            let dots: String = series
                .dots
                .iter()
                .map(|&(a, b)| format!("M{:.1} {:.1}h0", x.pixel(a), y.pixel(b)))
                .collect();
            writeln!(out, r#"<path d="{dots}" {}/>"#, series.dot_style())?;
        }
        for series in self.series.iter().filter(|series| !series.line.is_empty()) {
            writeln!(
                out,
                r#"<polyline points="{}" {}/>"#,
                path(series.line.iter().copied(), &x, &y),
                series.stroke()
            )?;
        }
        writeln!(
            out,
            r##"<path d="M{left} {top}H{right}V{bottom}H{left}Z" fill="none" stroke="#555"/>"##
        )?;
        writeln!(
            out,
            r#"<text x="{}" y="{}" text-anchor="middle">{}</text>"#,
            0.5 * (left + right),
            bottom + 35.0,
            escape(&self.x.label)
        )?;
        writeln!(
            out,
            r#"<text transform="translate(14 {}) rotate(-90)" text-anchor="middle">{}</text>"#,
            0.5 * (top + bottom),
            escape(&self.y.label)
        )?;
        writeln!(out, "{legend}</svg>")
    }

    /// The entries, in rows below the axes, and the height of the whole picture.
    fn legend(&self) -> Result<(String, f64), std::fmt::Error> {
        let mut text = String::new();
        let mut x = f64::INFINITY;
        let mut y = self.size.1 - 8.0;
        for series in self.series.iter().filter(|series| !series.label.is_empty()) {
            let length = 46.0 + CHARACTER * series.label.chars().count() as f64;
            if x + length > self.size.0 {
                (x, y) = (MARGINS[0], y + LEGEND_ROW);
            }
            let (mark, style) = if series.line.is_empty() {
                ("m18 0h0", series.dot_style())
            } else {
                ("h24", series.stroke())
            };
            writeln!(
                text,
                r#"<path d="M{x:.0} {}{mark}" {style}/><text x="{:.0}" y="{y}">{}</text>"#,
                y - 4.0,
                x + 30.0,
                escape(&series.label)
            )?;
            x += length;
        }
        Ok((text, y + 8.0))
    }
}
