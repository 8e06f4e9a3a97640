//! The table of modes in words, for the terminal and the report alike.

use crate::{ModePair, Pairing};

/// The heading of each column: what it is of, and which it is.
pub(crate) const COLUMNS: [(&str, &str); 11] = [
    ("", "mode"),
    ("frequency (Hz)", "measured"),
    ("frequency (Hz)", "start"),
    ("frequency (Hz)", "updated"),
    ("error (%)", "start"),
    ("error (%)", "updated"),
    ("damping (%)", "measured"),
    ("damping (%)", "start"),
    ("damping (%)", "updated"),
    ("", "MAC"),
    ("", ""),
];
/// A measured damping with a larger relative standard error is marked as rough.
const ROUGH_DAMPING: f64 = 0.3;
/// Below this MAC, a pair rests on its frequencies alone.
const LEAST_MAC: f64 = 0.5;
/// Within this factor of the band's edge, a mode's partner may well lie beyond it.
const EDGE: f64 = 1.03;

/// So many significant digits, without an exponent.
fn digits(value: f64, count: i32) -> String {
    let rounded: f64 = format!("{value:.*e}", count as usize - 1).parse().unwrap_or(value);
    let decimals = count - 1 - rounded.abs().log10().floor().clamp(-9.0, 9.0) as i32;
    format!("{value:.*}", decimals.max(0) as usize)
}

fn hertz(hz: f64) -> String {
    digits(hz, 5)
}

pub(super) fn damping_percent(ratio: f64) -> String {
    digits(100.0 * ratio, 3)
}

/// The cells under [`COLUMNS`], with `unknown` in the place of a null.
pub(crate) fn rows(modes: &[ModePair], band_hz: (f64, f64), unknown: &str) -> Vec<Vec<String>> {
    let is_beyond = |hz: Option<f64>| hz.is_some_and(|hz| hz < band_hz.0 || hz > band_hz.1);
    let cell = |value: Option<f64>, text: fn(f64) -> String, is_rough: bool| match value {
        Some(value) => format!("{}{}", if is_rough { "~" } else { "" }, text(value)),
        None => unknown.to_owned(),
    };
    let signed = |percent: f64| format!("{percent:+.2}");
    let row = |(mode, number): (&ModePair, usize)| {
        let (start, updated) = (is_beyond(mode.start_hz), is_beyond(mode.updated_hz));
        let is_rough = mode.measured_damping_cov.is_some_and(|cov| cov > ROUGH_DAMPING);
        let is_at_edge = [EDGE, EDGE.recip()]
            .map(|by| mode.updated_hz.map(|hz| hz * by))
            .into_iter()
            .any(is_beyond);
        let remark = match mode.pairing {
            Pairing::Paired if mode.mac.is_some_and(|mac| mac < LEAST_MAC) => "shapes differ",
            Pairing::ModelOnly if is_at_edge => "at the edge",
            Pairing::Paired | Pairing::NotCompared => "",
            Pairing::MeasuredOnly => "measured only",
            Pairing::ModelOnly => "model only",
            Pairing::Weak => "too weak to see",
        };
        vec![
            number.to_string(),
            cell(mode.measured_hz, hertz, false),
            cell(mode.start_hz, hertz, start),
            cell(mode.updated_hz, hertz, updated),
            cell(mode.start_error_percent, signed, start),
            cell(mode.error_percent, signed, updated),
            cell(mode.measured_damping, damping_percent, is_rough),
            cell(mode.start_damping, damping_percent, start),
            cell(mode.updated_damping, damping_percent, updated),
            cell(mode.mac, |mac| format!("{mac:.3}"), false),
            remark.to_owned(),
        ]
    };
    modes.iter().zip(1..).map(row).collect()
}

/// What the marks in `rows` mean, as far as there are any.
pub(crate) fn legend(rows: &[Vec<String>]) -> Vec<&'static str> {
    let marks = [
        ("~", "~ is rough: beyond the measured band, or a peak too narrow for the lines."),
        ("shapes differ", "Shapes differ: the two may not be the same mode."),
        ("at the edge", "At the edge: only the model has it; the real one may be beyond the band."),
        ("measured only", "Measured only: the model has no mode like it."),
        ("model only", "Model only: the structure lacks it, or a neighbouring peak hides it."),
        ("too weak", "Too weak to see: no fault, as it makes no clear peak in these channels."),
    ];
    let is_used = |mark: &str| rows.iter().flatten().any(|cell| cell.starts_with(mark));
    marks.into_iter().filter(|(mark, _)| is_used(mark)).map(|(_, meaning)| meaning).collect()
}
