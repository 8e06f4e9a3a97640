//! Measurement and model over frequency.

use std::f64::consts::TAU;

use frfit_core::FrfKind;

use super::contents::{Channel, Line};
use crate::modes::widest_step;
use crate::plot::{Axis, Plot, Series};

const MEASURED: usize = 6;
const START: usize = 1;
const UPDATED: usize = 0;

/// The lines of a channel that are drawn, in runs without a gap.
pub(super) struct Shown<'a> {
    runs: Vec<Vec<(&'a Line, f64)>>,
}

/// The angle that is nearest to `near` and equals `angle` up to whole turns.
fn branch(angle: f64, near: f64) -> f64 {
    angle - TAU * ((angle - near) / TAU).round()
}

impl<'a> Shown<'a> {
    /// About `most` lines, the measured peaks and dips among them, each with the updated model's
    /// unwrapped phase.
    pub(super) fn new(channel: &'a Channel, most: usize) -> Self {
        let widest = widest_step(&Vec::from_iter(channel.lines.iter().map(|line| line.hz)));
        let bucket =
            if channel.lines.len() > most { (2 * channel.lines.len()).div_ceil(most) } else { 1 };
        let thin = |run: &'a [Line]| {
            let mut phase = run[0].updated[1];
            let unwrapped: Vec<(&Line, f64)> = run
                .iter()
                .map(|line| {
                    phase = branch(line.updated[1], phase);
                    (line, phase)
                })
                .collect();
            let extremes = unwrapped.chunks(bucket).flat_map(|lines| {
                let size = |a: &usize, b: &usize| {
                    lines[*a].0.measured[0].total_cmp(&lines[*b].0.measured[0])
                };
                let kept = [(0..lines.len()).min_by(size), (0..lines.len()).max_by(size)];
                (0..lines.len())
                    .filter(move |&index| kept.contains(&Some(index)))
                    .map(|index| lines[index])
            });
            extremes.collect()
        };
        Self { runs: channel.lines.chunk_by(|a, b| b.hz - a.hz <= widest).map(thin).collect() }
    }

    fn points(&self, value: impl Fn(&Line, f64) -> f64) -> Vec<(f64, f64)> {
        self.runs.iter().flatten().map(|&(line, phase)| (line.hz, value(line, phase))).collect()
    }

    /// `shown` turns a part of a logarithm into the plotted value, given the updated model's phase.
    fn comparison(
        &self,
        part: usize,
        y: Axis,
        shown: impl Fn(f64, f64) -> f64,
        scale: fn(f64) -> f64,
    ) -> Plot {
        let mut series = vec![Series {
            label: "measured".into(),
            colour: MEASURED,
            dots: self.points(|line, phase| scale(shown(line.measured[part], phase))),
            ..Series::default()
        }];
        for (position, run) in self.runs.iter().enumerate() {
            let label = |text: &str| if position == 0 { text.to_owned() } else { String::new() };
            let curve = |pick: fn(&Line) -> [f64; 2]| {
                run.iter()
                    .map(|&(line, phase)| (line.hz, scale(shown(pick(line)[part], phase))))
                    .collect()
            };
            let band = run.iter().filter_map(|&(line, phase)| {
                let centre = shown(line.updated[part], phase);
                let width = line.band?[part].min(0.5 * TAU);
                Some((line.hz, scale(centre - width), scale(centre + width)))
            });
            series.push(Series {
                label: label("starting model"),
                colour: START,
                dash: 1,
                line: curve(|line| line.start),
                ..Series::default()
            });
            series.push(Series {
                label: label("updated model"),
                colour: UPDATED,
                line: curve(|line| line.updated),
                band: band.collect(),
                ..Series::default()
            });
        }
        over_frequency(y, series, 260.0)
    }

    pub(super) fn amplitude(&self, kind: FrfKind) -> Plot {
        let label = match kind {
            FrfKind::Receptance => "receptance (m/N)",
            FrfKind::Mobility => "mobility ((m/s)/N)",
            _ => "accelerance ((m/s²)/N)",
        };
        self.comparison(0, Axis::logarithmic(label), |size, _| size, f64::exp)
    }

    pub(super) fn phase(&self) -> Plot {
        self.comparison(1, Axis::linear("phase (°)"), branch, f64::to_degrees)
    }

    pub(super) fn residuals(&self) -> [Plot; 2] {
        let decibels = |size: f64| 20.0 * size / std::f64::consts::LN_10;
        let scales: [fn(f64) -> f64; 2] = [decibels, f64::to_degrees];
        [0, 1].map(|part| {
            let label = ["residual (dB)", "residual (°)"][part];
            let scale = scales[part];
            let residual = |line: &Line, _| {
                let difference = line.measured[part] - line.updated[part];
                scale(if part == 1 { branch(difference, 0.0) } else { difference })
            };
            let band = |run: &Vec<(&Line, f64)>| Series {
                colour: UPDATED,
                band: run
                    .iter()
                    .filter_map(|(line, _)| {
                        line.band.map(|band| (line.hz, -scale(band[part]), scale(band[part])))
                    })
                    .collect(),
                ..Series::default()
            };
            let dots =
                Series { colour: MEASURED, dots: self.points(residual), ..Series::default() };
            over_frequency(
                Axis::linear(label),
                self.runs.iter().map(band).chain([dots]).collect(),
                160.0,
            )
        })
    }
}

fn over_frequency(y: Axis, series: Vec<Series>, height: f64) -> Plot {
    Plot { size: (510.0, height), x: Axis::linear("frequency (Hz)"), y, series }
}
