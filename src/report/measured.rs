//! `frfit data --plot`: the curves of measurement files, before there is a model.

use frfit_core::FrfKind;
use frfit_formats::{Content, Curve};

use crate::modes::widest_step;
use crate::plot::{Axis, Plot, Series, stacked};

const WIDTH: f64 = 1100.0;
/// The stretches of the abscissa, each about two pixels wide. Of each, the extremes are drawn.
const STRETCHES: usize = 550;
/// More FRFs than this in one plot hide each other.
const OVERLAID: usize = 4;
/// So many curves of a sort are drawn one by one, which takes about a megabyte.
const MOST_CURVES: usize = 24;
/// An amplitude this far below the highest is a zero, which must not squeeze the rest.
const DYNAMIC_RANGE: f64 = 1e-8;
const LONGEST_LABEL: usize = 60;
const AMPLITUDE_HEIGHT: f64 = 330.0;
const SMALL_HEIGHT: f64 = 180.0;

/// The picture, unless there are no values. `kind` is that of FRFs that were converted.
pub(crate) fn draw_curves(
    curves: &[&Curve],
    kind: Option<FrfKind>,
    notes: &mut Vec<String>,
) -> Option<String> {
    let mut plots = Vec::new();
    for (content, title, per_plot) in [
        (Content::Frf, "FRFs", OVERLAID),
        (Content::Coherence, "Coherences", OVERLAID),
        (Content::Time, "Time records", 1),
        (Content::Other, "Other curves", 1),
    ] {
        let all = curves.iter().copied().filter(|c| c.content == content && c.points() > 0);
        let all = Vec::from_iter(all);
        if content == Content::Frf && all.len() > OVERLAID {
            let title = format!("All {} FRFs: the highest, and the geometric mean", all.len());
            plots.extend(titled(title, overview(&all, kind)));
        }
        if all.len() > MOST_CURVES {
            notes.push(format!(
                "{title}: the first {MOST_CURVES} of {} are drawn one by one; choose others with \
                 `responses`, `references` or `records`",
                all.len()
            ));
        }
        for (number, some) in all[..all.len().min(MOST_CURVES)].chunks(per_plot).enumerate() {
            let first = number * per_plot + 1;
            let title = match some.len() {
                count if count == all.len() => title.to_owned(),
                1 => format!("{title}: {first} of {}", all.len()),
                count => format!("{title}: {first} to {} of {}", first + count - 1, all.len()),
            };
            let mut block = match content {
                Content::Frf => frfs(some, kind),
                Content::Coherence => vec![coherences(some, |curve, at| curve.value(at).re)],
                _ => vec![signal(some[0])],
            };
            label(&mut block[0], some);
            plots.extend(titled(title, block));
        }
    }
    (!plots.is_empty()).then(|| stacked(&plots))
}

fn titled(title: String, plots: Vec<Plot>) -> impl Iterator<Item = (String, Plot)> {
    std::iter::once(title).chain(std::iter::repeat(String::new())).zip(plots)
}

/// Gives the first series of each curve its entry in the legend.
fn label(plot: &mut Plot, curves: &[&Curve]) {
    for (colour, curve) in curves.iter().enumerate() {
        let shortened = |label: &str| match label.char_indices().nth(LONGEST_LABEL) {
            Some((end, _)) => format!("{}…", &label[..end]),
            None => label.to_owned(),
        };
        let mut name = shortened(&curve.response);
        if matches!(curve.content, Content::Frf | Content::Coherence) {
            name = format!("{name} / {}", shortened(&curve.reference));
        }
        if let Some(series) = plot.series.iter_mut().find(|series| series.colour == colour) {
            series.label = name;
        }
    }
}

/// The lowest and the highest of the finite `values`.
fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let finite = values.filter(|value| value.is_finite());
    finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

fn span(curves: &[&Curve]) -> [f64; 2] {
    extent(curves.iter().flat_map(|curve| (0..curve.points()).map(|point| curve.abscissa(point))))
}

fn stretch([low, high]: [f64; 2], at: f64) -> usize {
    (((at - low) / (high - low) * STRETCHES as f64) as usize).min(STRETCHES - 1)
}

/// The points to draw, in runs without a gap: of each stretch, those with the least and the greatest
/// finite `size`.
fn thinned(curve: &Curve, span: [f64; 2], size: impl Fn(usize) -> f64) -> Vec<Vec<usize>> {
    let mut points = Vec::from_iter((0..curve.points()).filter(|&point| size(point).is_finite()));
    points.sort_by(|&a, &b| curve.abscissa(a).total_cmp(&curve.abscissa(b)));
    let usual = widest_step(&Vec::from_iter(points.iter().map(|&point| curve.abscissa(point))));
    // A gap that cannot be seen is none, which also bounds the number of runs.
    let widest = usual.max(2.0 * (span[1] - span[0]) / STRETCHES as f64);
    let runs = points.chunk_by(|&a, &b| curve.abscissa(b) - curve.abscissa(a) <= widest);
    let stretch = |point: usize| stretch(span, curve.abscissa(point));
    let extremes = |points: &[usize]| {
        let order = |a: &usize, b: &usize| size(points[*a]).total_cmp(&size(points[*b]));
        let kept = [(0..points.len()).min_by(order), (0..points.len()).max_by(order)];
        let mut kept = Vec::from_iter(kept.into_iter().flatten());
        kept.sort_unstable();
        kept.dedup();
        Vec::from_iter(kept.into_iter().map(|index| points[index]))
    };
    runs.map(|run| run.chunk_by(|&a, &b| stretch(a) == stretch(b)).flat_map(extremes).collect())
        .collect()
}

/// A line for each run of `value`, and a dot for a lone point.
fn lines(curves: &[&Curve], value: impl Fn(&Curve, usize) -> f64) -> Vec<Series> {
    let (span, mut series) = (span(curves), Vec::new());
    for (colour, curve) in curves.iter().enumerate() {
        for run in thinned(curve, span, |point| value(curve, point)) {
            let points =
                Vec::from_iter(run.iter().map(|&at| (curve.abscissa(at), value(curve, at))));
            let (line, dots) =
                if run.len() > 1 { (points, Vec::new()) } else { (Vec::new(), points) };
            series.push(Series { colour, line, dots, is_fine: true, ..Series::default() });
        }
    }
    series
}

fn over_frequency(curves: &[&Curve], y: Axis, series: Vec<Series>, height: f64) -> Plot {
    Plot {
        size: (WIDTH, height),
        x: Axis::linear("frequency (Hz)").spanning(span(curves)),
        y,
        series,
    }
}

/// No number for a zero, which has no place on a logarithmic axis.
fn amplitude(curve: &Curve, point: usize) -> f64 {
    Some(curve.value(point).norm()).filter(|&size| size > 0.0).unwrap_or(f64::NAN)
}

fn logarithmic(label: String, series: &[Series]) -> Axis {
    let points = series.iter().flat_map(|series| series.line.iter().chain(&series.dots));
    let [low, high] = extent(points.map(|point| point.1));
    Axis::logarithmic(label).spanning([low.max(DYNAMIC_RANGE * high), high])
}

fn amplitudes(curves: &[&Curve], kind: Option<FrfKind>, series: Vec<Series>) -> Plot {
    let stated = curves[0].kind.filter(|_| curves.iter().all(|curve| curve.kind == curves[0].kind));
    let label = match (kind, stated) {
        (Some(kind), _) => format!("{kind}, as fitted"),
        (None, Some(kind)) => format!("{kind}, in the file's units"),
        (None, None) => "amplitude, in the file's units".to_owned(),
    };
    over_frequency(curves, logarithmic(label, &series), series, AMPLITUDE_HEIGHT)
}

fn coherences(curves: &[&Curve], value: impl Fn(&Curve, usize) -> f64) -> Plot {
    let series = lines(curves, value);
    let highest = extent(series.iter().flat_map(|series| &series.line).map(|point| point.1))[1];
    let y = Axis::linear("coherence").spanning([0.0, highest.max(1.0)]);
    over_frequency(curves, y, series, SMALL_HEIGHT)
}

fn coherence(curve: &Curve, point: usize) -> f64 {
    curve.coherence.get(point).copied().unwrap_or(f64::NAN)
}

fn frfs(curves: &[&Curve], kind: Option<FrfKind>) -> Vec<Plot> {
    let span = span(curves);
    // Dots, as a line would cross the plot wherever the phase wraps.
    let phases = curves.iter().enumerate().map(|(colour, curve)| {
        let points = thinned(curve, span, |point| amplitude(curve, point)).concat();
        let dot = |point| (curve.abscissa(point), curve.value(point).arg().to_degrees());
        Series { colour, dots: points.into_iter().map(dot).collect(), ..Series::default() }
    });
    let y = Axis::linear("phase (°)").spanning([-180.0, 180.0]).with_step(90.0);
    let mut plots = vec![
        amplitudes(curves, kind, lines(curves, amplitude)),
        over_frequency(curves, y, phases.collect(), SMALL_HEIGHT),
    ];
    if curves.iter().any(|curve| !curve.coherence.is_empty()) {
        plots.push(coherences(curves, coherence));
    }
    plots
}

/// Every peak of every FRF, and how low their coherence gets.
fn overview(curves: &[&Curve], kind: Option<FrfKind>) -> Vec<Plot> {
    let span = span(curves);
    // Of each stretch: the point whose `rank` is highest, and the mean of `value`.
    let summary = |value: fn(&Curve, usize) -> f64, rank: f64| {
        let mut stretches = vec![((0.0, f64::NAN), 0.0, 0.0, 0.0); STRETCHES];
        for (curve, point) in curves.iter().flat_map(|c| (0..c.points()).map(move |at| (c, at))) {
            let (hz, value) = (curve.abscissa(point), value(curve, point));
            if value.is_finite() {
                let (extreme, sum_hz, sum, count) = &mut stretches[stretch(span, hz)];
                if *count == 0.0 || rank * value > rank * extreme.1 {
                    *extreme = (hz, value);
                }
                (*sum_hz, *sum, *count) = (*sum_hz + hz, *sum + value, *count + 1.0);
            }
        }
        let filled = stretches.into_iter().filter(|stretch| stretch.3 > 0.0);
        let (extremes, means): (Vec<_>, Vec<_>) =
            filled.map(|(extreme, hz, sum, count)| (extreme, (hz / count, sum / count))).unzip();
        [extremes, means]
    };
    let series = |labels: [&str; 2], lines: [Vec<(f64, f64)>; 2]| {
        let each = labels.into_iter().zip(lines).enumerate();
        Vec::from_iter(each.map(|(colour, (label, line))| Series {
            label: label.into(),
            colour,
            line,
            is_fine: true,
            ..Series::default()
        }))
    };
    let sizes = summary(|curve, point| amplitude(curve, point).ln(), 1.0)
        .map(|line| line.into_iter().map(|(hz, log)| (hz, log.exp())).collect());
    let mut plots = vec![amplitudes(curves, kind, series(["highest", "geometric mean"], sizes))];
    if curves.iter().any(|curve| !curve.coherence.is_empty()) {
        let y = Axis::linear("coherence").spanning([0.0, 1.0]);
        let series = series(["lowest", "mean"], summary(coherence, -1.0));
        plots.push(over_frequency(curves, y, series, SMALL_HEIGHT));
    }
    plots
}

/// A time record; or another curve, whose size is drawn if it is complex or positive.
fn signal(curve: &Curve) -> Plot {
    let values = || (0..curve.points()).map(|point| curve.value(point));
    let is_size = curve.content != Content::Time
        && (values().any(|value| value.im != 0.0) || values().all(|value| value.re >= 0.0));
    let series = match is_size {
        true => lines(&[curve], amplitude),
        false => lines(&[curve], |curve, point| curve.value(point).re),
    };
    let y = if is_size { logarithmic("amplitude".into(), &series) } else { Axis::linear("value") };
    let x =
        if curve.content == Content::Time { "time (s)" } else { "abscissa, in the file's unit" };
    Plot { size: (WIDTH, SMALL_HEIGHT), x: Axis::linear(x), y, series }
}
