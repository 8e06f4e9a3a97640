//! What the data did not determine, and estimates that sit badly with the prior.

use frfit_core::ndarray::Axis;
use frfit_core::{Engine, Inspection, OtherPeak, ParameterSpace, Physical, Posterior};

use super::listed;
use crate::{Warning, posterior};

/// A posterior that keeps this share of the prior's width has learnt little.
const UNINFORMED: f64 = 0.8;
const TRADING_OFF: f64 = 0.9;
/// In prior deviations: where the tail begins, and what counts as on a bound.
const TAIL: f64 = 3.0;
const ON_BOUND: f64 = 1e-3;
/// A peak within this much log-posterior of the MAP's is a twentieth as probable or more.
const SIMILAR_HEIGHT: f64 = 3.0;

pub(crate) fn of_map(space: &ParameterSpace, map: &Physical) -> Vec<Warning> {
    let (mut bound, mut tail) = (Vec::new(), Vec::new());
    for ((name, prior), &value) in space.names().iter().zip(space.priors()).zip(map.iter()) {
        let ((lower, upper), z) = (prior.support(), prior.to_standard(value));
        let is_on = |end: f64| {
            (value - end).abs() < ON_BOUND * prior.moments().1 && prior.log_density(end).is_finite()
        };
        if is_on(lower) || is_on(upper) {
            bound.push(name.clone());
        } else if z.abs() > TAIL {
            tail.push(format!("{name} ({z:+.1} deviations)"));
        }
    }
    let mut warnings = Vec::new();
    if !bound.is_empty() {
        warnings.push(Warning::new(
            "on_bound",
            format!(
                "The MAP is on a bound of the prior in {}. The data pulls further: widen the \
                 prior, or look for what the model lacks.",
                listed(&bound)
            ),
        ));
    }
    if !tail.is_empty() {
        warnings.push(Warning::new(
            "prior_tail",
            format!(
                "The MAP is far in the prior's tail in {}. Either the prior is wrong, or the \
                 parameter makes up for what the model lacks.",
                listed(&tail)
            ),
        ));
    }
    warnings
}

pub(crate) fn of_posterior(space: &ParameterSpace, samples: &Posterior) -> Vec<Warning> {
    let (names, scaled) = (space.names(), space.scale_rows(samples.parameters.view()));
    // The prior's own width in scaled coordinates, from evenly spaced quantiles.
    let quantiles = frfit_core::ndarray::Array2::from_shape_fn((200, names.len()), |(k, j)| {
        space.priors()[j].to_physical(frfit_numerics::normal::quantile((k as f64 + 0.5) / 200.0))
    });
    let kept =
        scaled.std_axis(Axis(0), 1.0) / space.scale_rows(quantiles.view()).std_axis(Axis(0), 0.0);
    let uninformed: Vec<String> = names
        .iter()
        .zip(kept)
        .filter(|(_, kept)| *kept > UNINFORMED)
        .map(|(name, _)| name.clone())
        .collect();
    let mut warnings = Vec::new();
    if !uninformed.is_empty() {
        warnings.push(Warning::new(
            "uninformed",
            format!(
                "The data says little about {}: the posterior is nearly as wide as the prior, \
                 which therefore decides the estimate.",
                listed(&uninformed)
            ),
        ));
    }
    let correlation = posterior::correlation(scaled.view());
    let mut group: Vec<usize> = (0..names.len()).collect();
    for (i, j) in (0..names.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        if correlation[i][j].abs() > TRADING_OFF.max(space.correlation()[[i, j]].abs() + 0.02) {
            let (merged, into) = (group[i], group[j]);
            group.iter_mut().filter(|group| **group == merged).for_each(|group| *group = into);
        }
    }
    for leader in 0..names.len() {
        let members: Vec<String> = names
            .iter()
            .zip(&group)
            .filter(|(_, group)| **group == leader)
            .map(|(name, _)| name.clone())
            .collect();
        if members.len() > 1 {
            warnings.push(Warning::new(
                "trade_off",
                format!(
                    "The parameters {} trade off: the data fixes a combination of them far better \
                     than each alone. Knowing one of them would sharpen the rest.",
                    listed(&members)
                ),
            ));
        }
    }
    warnings
}

pub(crate) fn of_other_peaks(
    engine: &Engine,
    samples: &Posterior,
    are_sampled: bool,
) -> Option<Warning> {
    let own = Inspection(engine).peak()?;
    let deviations = samples.parameters.std_axis(Axis(0), 1.0);
    // A rough posterior has many small bumps within its bulk.
    let is_apart = |peak: &OtherPeak<'_>| {
        are_sampled
            || (0..deviations.len())
                .any(|j| (peak.point[j] - own.point[j]).abs() > 3.0 * deviations[j])
    };
    let other = Inspection(engine).other_peaks().into_iter().find(is_apart)?;
    let odds = other.log_odds;
    let at: Vec<String> = engine
        .problem()
        .space()
        .named(other.point)
        .iter()
        .map(|(name, value)| format!("{name} = {value:.3e}"))
        .collect();
    let cover = if are_sampled { "" } else { " The intervals describe the MAP's peak alone." };
    let (source, unchecked) = match other.is_solved {
        true => ("A solve confirms", ""),
        false => ("The surrogate predicts", " No solve has checked it."),
    };
    (odds > -SIMILAR_HEIGHT).then(|| {
        Warning::new(
            "other_peak",
            format!(
                "{source} another peak of similar height ({odds:+.1} in log-posterior), \
                 at {}.{unchecked}{cover} More channels or frequencies would tell them apart.",
                listed(&at)
            ),
        )
    })
}
