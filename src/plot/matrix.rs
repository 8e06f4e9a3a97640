//! A table of numbers, each shaded by its size.

use std::fmt::Write;

use super::{CHARACTER, COLOURS, escape};

/// The width and height of a cell, where there is room.
const CELL: (f64, f64) = (46.0, 26.0);
/// Narrower cells have no room for their number.
const NARROWEST_NUMBER: f64 = 26.0;
/// The page's width.
const WIDEST: f64 = 1030.0;
const TOP: f64 = 62.0;
/// Black text stays legible on this share of a colour.
const DARKEST: f64 = 0.65;

pub(crate) struct Matrix {
    pub(crate) title: &'static str,
    /// What the rows are, and what the columns.
    pub(crate) axes: [&'static str; 2],
    pub(crate) columns: Vec<String>,
    /// Each with its label. `None` is unknown.
    pub(crate) rows: Vec<(String, Vec<Option<f64>>)>,
    /// The size that has the darkest shade: blue if positive, orange if negative.
    pub(crate) full: f64,
    pub(crate) decimals: usize,
}

impl Matrix {
    pub(crate) fn svg(&self) -> String {
        let mut text = String::new();
        self.write(&mut text).expect("a string can be written");
        text
    }

    fn write(&self, out: &mut String) -> std::fmt::Result {
        let labels = self.rows.iter().map(|row| row.0.as_str()).chain([self.axes[0]]);
        let longest = labels.map(|label| label.chars().count()).max().unwrap_or(0);
        let left = (12.0 + 1.1 * CHARACTER * longest as f64).min(0.3 * WIDEST);
        let count = self.columns.len() as f64;
        let across = CELL.0.min((WIDEST - left) / count).floor();
        let down = if self.rows.len() > 12 { 0.7 * CELL.1 } else { CELL.1 }.floor();
        let (right, bottom) = (left + across * count, TOP + down * self.rows.len() as f64);
        let width = right.max(1.2 * CHARACTER * self.title.chars().count() as f64).ceil() + 2.0;
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {}" width="{width}" font-family="sans-serif" font-size="{}" text-anchor="middle">"#,
            bottom + 8.0,
            if across < CELL.0 { 11 } else { 12 }
        )?;
        writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        let text = |out: &mut String, x: f64, y: f64, style: &str, text: &str| {
            write!(out, r#"<text x="{x:.0}" y="{y:.0}"{style}>{}</text>"#, escape(text))
        };
        let (aside, grey) = (r#" text-anchor="end""#, r##" fill="#555""##);
        text(
            out,
            0.0,
            18.0,
            r#" text-anchor="start" font-size="12" font-weight="bold""#,
            self.title,
        )?;
        text(out, 0.5 * (left + right), TOP - 23.0, grey, self.axes[1])?;
        text(out, left - 6.0, TOP - 6.0, &format!("{aside}{grey}"), self.axes[0])?;
        let centre = |column: usize| left + across * (column as f64 + 0.5);
        for (column, label) in self.columns.iter().enumerate() {
            text(out, centre(column), TOP - 6.0, "", label)?;
        }
        for (row, (label, values)) in self.rows.iter().enumerate() {
            let top = TOP + down * row as f64;
            let baseline = top + 0.5 * down + 4.0;
            text(out, left - 6.0, baseline, aside, label)?;
            for (column, &value) in values.iter().enumerate() {
                let Some(value) = value else {
                    text(out, centre(column), baseline, grey, "?")?;
                    continue;
                };
                // What rounds to zero stays blank, so that the pattern stands out.
                if value.abs() < 0.5 * 0.1f64.powi(self.decimals as i32) {
                    continue;
                }
                write!(
                    out,
                    r#"<path d="M{:.1} {top}h{across}v{down}h-{across}z" fill="{}" opacity="{:.2}"/>"#,
                    centre(column) - 0.5 * across,
                    COLOURS[usize::from(value < 0.0)],
                    DARKEST * (value.abs() / self.full).min(1.0)
                )?;
                if across >= NARROWEST_NUMBER {
                    text(out, centre(column), baseline, "", &format!("{value:.*}", self.decimals))?;
                }
            }
            writeln!(out)?;
        }
        writeln!(
            out,
            r##"<path d="M{left:.1} {TOP}H{right:.1}V{bottom}H{left:.1}Z" fill="none" stroke="#555"/></svg>"##
        )
    }
}
