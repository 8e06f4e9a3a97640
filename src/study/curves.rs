//! Each run's error over its solves, and their median and range.
//!
//! The error is the distance from the reference MAP in standard normal space, over that MAP's own
//! distance from the origin.

use std::collections::{BTreeMap, BTreeSet};

use frfit_core::{ParameterSpace, Physical};

use super::options::{Estimator, StudyOptions};
use crate::RunResult;
use crate::plot::{Axis, Plot, Series};

/// Errors are drawn no lower than this; the reference itself is rarely better.
const LOWEST_DRAWN: f64 = 1e-7;

/// The errors of one estimator of one variant.
pub(super) struct Curves {
    pub(super) variant: usize,
    pub(super) estimator: Estimator,
    /// By seed, then by solves.
    pub(super) errors: BTreeMap<u64, BTreeMap<usize, f64>>,
}

pub(super) struct Comparison<'a> {
    pub(super) options: &'a StudyOptions,
    pub(super) curves: Vec<Curves>,
}

pub(super) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}

impl<'a> Comparison<'a> {
    /// `runs` gives each run's variant, seed and result.
    pub(super) fn new<'r>(
        options: &'a StudyOptions,
        space: &ParameterSpace,
        reference: &Physical,
        runs: impl Iterator<Item = (usize, u64, &'r RunResult)>,
    ) -> Self {
        let reference = space.to_standard(reference);
        let distance = |point: &[f64]| {
            point.iter().zip(reference.iter()).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
        };
        let length = distance(&vec![0.0; reference.len()]).max(f64::MIN_POSITIVE);
        let of_variant = |variant| {
            Estimator::ALL.map(|estimator| Curves { variant, estimator, errors: BTreeMap::new() })
        };
        let mut curves: Vec<Curves> = (0..options.variants.len()).flat_map(of_variant).collect();
        for (variant, seed, result) in runs {
            let skipped = if options.variants[variant].fixed_design.is_empty() {
                0
            } else {
                result.history.len() - 1
            };
            for curve in curves.iter_mut().filter(|curve| curve.variant == variant) {
                let errors = result.history[skipped..].iter().map(|entry| {
                    let point =
                        space.to_standard(&curve.estimator.of(entry).values().copied().collect());
                    (entry.evaluations, distance(&point) / length)
                });
                curve.errors.entry(seed).or_default().extend(errors);
            }
        }
        Self { options, curves }
    }

    pub(super) fn name(&self, curves: &Curves) -> &str {
        self.options.variants.get_index(curves.variant).map_or("", |(name, _)| name)
    }

    /// The curves that the study asks for.
    pub(super) fn chosen(&self) -> impl Iterator<Item = &Curves> {
        self.curves.iter().filter(|curves| {
            self.options.variants[curves.variant].estimators.contains(&curves.estimator)
        })
    }

    pub(super) fn plot(&self) -> Plot {
        let series = self.chosen().map(|curves| {
            let estimators = &self.options.variants[curves.variant].estimators;
            let mut series = Series {
                label: self.name(curves).to_owned(),
                colour: curves.variant,
                dash: estimators
                    .iter()
                    .position(|&estimator| estimator == curves.estimator)
                    .unwrap_or(0),
                ..Series::default()
            };
            if estimators.len() > 1 {
                series.label += &format!(", {}", curves.estimator.in_words());
            }
            for solves in curves.errors.values().flat_map(BTreeMap::keys).collect::<BTreeSet<_>>() {
                // A run that has stopped keeps its last estimate.
                let known =
                    curves.errors.values().filter_map(|errors| errors.range(..=solves).next_back());
                let errors: Vec<f64> = known.map(|(_, error)| error.max(LOWEST_DRAWN)).collect();
                let (low, high) =
                    errors.iter().fold((f64::INFINITY, 0.0), |(low, high), &error| {
                        (error.min(low), error.max(high))
                    });
                series.band.extend((series.dash == 0).then_some((*solves as f64, low, high)));
                series.line.push((*solves as f64, median(errors)));
            }
            series
        });
        Plot {
            size: (720.0, 400.0),
            x: Axis::linear("model solves"),
            y: Axis::logarithmic("MAP error: median and range over the seeds"),
            series: series.collect(),
        }
    }
}
