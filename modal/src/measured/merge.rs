//! Joins poles that are one mode: a peak that shifts between the channels, or a distorted one.

use frfit_core::Complex64;

use super::fit::Fit;
use super::pole::Pole;
use super::pursuit::{is_needed, surprise_to_stay};
use super::remainder::Remainder;
use super::scan::chance_gain;
use super::uncertainty::peak_misfit;
use super::window::Window;

/// A moved sensor is taken to shift a frequency by no more than this share.
const LARGEST_SHIFT: f64 = 0.015;
/// Poles overlap within this many times the sum of their half-widths.
const OVERLAP: f64 = 2.0;
/// The most poles that are joined at once. It bounds the cost.
const LARGEST_CLUSTER: usize = 8;
/// One pole may miss a distorted peak by this share.
const LARGEST_DISTORTION: f64 = 0.3;
/// A fit that misses a peak by less than this share is as close as real data allows.
const CLOSE_FIT: f64 = 0.03;
/// Shapes are the same from this MAC on.
const SAME_SHAPE: f64 = 0.9;
/// Two real modes of one shape are in phase or in antiphase, to within this tangent.
const IN_PHASE: f64 = 0.3;
/// Two modes at nearly one frequency differ in damping by less than this factor.
const DAMPING_RATIO: f64 = 5.0;
/// A window's leakage makes copies of a peak up to this many lines from each other.
const LEAKAGE_LINES: f64 = 2.5;

pub fn merge(remainder: &mut Remainder<'_>) {
    // The poles of clusters that are not one mode. They move a little when a neighbour is joined.
    let mut distinct: Vec<Vec<Complex64>> = Vec::new();
    'anew: loop {
        for cluster in clusters(remainder) {
            let poles: Vec<_> = cluster.iter().map(|&pole| remainder.poles[pole].at).collect();
            let among = |old: &[Complex64], at: &Complex64| {
                old.iter().any(|old| (old - at).norm() <= 0.1 * at.im.abs())
            };
            if distinct
                .iter()
                .any(|old| old.len() == poles.len() && poles.iter().all(|at| among(old, at)))
            {
                continue;
            }
            if let Some((group, poles)) = merged(remainder, &cluster) {
                remainder.replace(&group, poles);
                continue 'anew;
            }
            distinct.push(poles);
        }
        break;
    }
    (0..remainder.poles.len()).for_each(|position| allow_shifts(remainder, position));
}

/// Shifts that are small beside the width of a peak, or the step of the lines, make no second pole.
fn allow_shifts(remainder: &mut Remainder<'_>, position: usize) {
    let group = remainder.group(&[position], &remainder.poles[position]);
    let mut poles = remainder.select(&group);
    let window = Window::new(remainder, &group, &poles);
    if poles[0].spread > 0.0 || window.channel_count() < 2 {
        return;
    }
    let plain = Fit::new(&window, poles.clone());
    poles[0].spread = 0.3 * poles[0].detail(remainder.band);
    let shifted = Fit::new(&window, poles);
    if is_needed(&window, &shifted, &plain, surprise_to_stay(remainder))
        && is_roving(&shifted.poles[0])
        && shifted.is_near(remainder.band)
    {
        remainder.replace(&group, shifted.poles);
    }
}

fn overlap(remainder: &Remainder<'_>, a: &Pole, b: &Pole) -> bool {
    (a.at.re - b.at.re).abs() < OVERLAP * (a.detail(remainder.band) + b.detail(remainder.band))
}

/// Each pole with the nearest one, two, … that might be the same mode; the largest first, and of
/// those the tightest.
fn clusters(remainder: &Remainder<'_>) -> Vec<Vec<usize>> {
    let poles = &remainder.poles;
    let mut clusters = Vec::new();
    for (position, pole) in poles.iter().enumerate() {
        let distance = |other: usize| (poles[other].at - pole.at).norm() / pole.at.re;
        let close = |&other: &usize| {
            distance(other) < LARGEST_SHIFT || overlap(remainder, pole, &poles[other])
        };
        let mut near: Vec<usize> =
            (0..poles.len()).filter(|&other| other != position).filter(close).collect();
        near.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        for count in 1..=near.len().min(LARGEST_CLUSTER - 1) {
            let mut cluster = [&[position], &near[..count]].concat();
            cluster.sort_unstable();
            clusters.push((cluster, distance(near[count - 1])));
        }
    }
    clusters.sort_by(|a, b| b.0.len().cmp(&a.0.len()).then(a.1.total_cmp(&b.1)));
    clusters.into_iter().map(|each| each.0).collect()
}

/// The group of a cluster, and its poles with the cluster as one; `None` if it is several modes.
fn merged(remainder: &Remainder<'_>, cluster: &[usize]) -> Option<(Vec<usize>, Vec<Pole>)> {
    let (band, members) = (remainder.band, remainder.select(cluster));
    let finest = members.iter().map(|member| member.detail(band)).fold(f64::INFINITY, f64::min);
    let (low, high) = members.iter().fold((f64::INFINITY, 0.0_f64), |(low, high), member| {
        (low.min(member.at.re), high.max(member.at.re))
    });
    let may_rove = band.traces.len() > 1 && high - low < 2.0 * LARGEST_SHIFT * low;
    if high - low > 2.0 * OVERLAP * finest && !may_rove {
        return None;
    }
    let (one, miss) = blend(remainder, &members)?;
    let spacing = band.spacing(one.at.re);
    let pairs =
        || members.iter().enumerate().flat_map(|(i, a)| members[..i].iter().map(move |b| (a, b)));
    let within = |a: &Pole, b: &Pole, lines: f64| (a.at.re - b.at.re).abs() < lines * spacing;
    let narrow = |pole: &Pole| pole.half_width() < spacing;
    // The lines cannot tell these from one peak and its leakage, however well they fit.
    let leakage = pairs().all(|(a, b)| {
        (same_shape(a, b) && within(a, b, LEAKAGE_LINES))
            || (narrow(a) && narrow(b) && within(a, b, 0.5))
    });
    if miss > 2.0 * LARGEST_DISTORTION && !leakage {
        return None;
    }
    let group = remainder.group(cluster, &one);
    let window = Window::new(remainder, &group, &remainder.select(&group));
    let fit = |one: Pole| {
        let fit =
            Fit::new(&window, [vec![one], remainder.select(&group[cluster.len()..])].concat());
        fit.is_near(band).then_some(fit)
    };
    let (channels, surprise) = (window.channel_count(), surprise_to_stay(remainder));
    let plain = fit(Pole::new(one.at, one.residues.len()));
    let shifted = (channels > 1).then(|| fit(one)).flatten();
    let shifted = shifted.filter(|fit| is_roving(&fit.poles[0]));
    let (best, extra) = match (plain, shifted) {
        (Some(plain), Some(shifted)) if !is_needed(&window, &shifted, &plain, surprise) => {
            (plain, cluster.len() - 1)
        }
        // Shifts take as many unknowns as a second pole.
        (_, Some(shifted)) => (shifted, cluster.len() - 2),
        (plain, None) => (plain?, cluster.len() - 1),
    };
    let as_good = || {
        let several = Fit::new(&window, remainder.select(&group));
        several.gain_over(&best)
            < chance_gain(extra * channels, surprise) + (channels as f64).sqrt()
    };
    let misfit = peak_misfit(remainder, &window, &best);
    let one_peak =
        members.iter().all(|member| (member.at.re - best.poles[0].at.re).abs() < OVERLAP * finest);
    let distorted =
        one_peak && misfit < LARGEST_DISTORTION && !pairs().any(|(a, b)| could_be_two_modes(a, b));
    // Three or more modes do not come to one in every channel.
    let roving = cluster.len() > 2 && best.poles[0].spread > 0.0 && misfit < CLOSE_FIT;
    (leakage || distorted || roving || as_good()).then_some((group, best.poles))
}

/// Whether a moved sensor could explain a pole's shifts, in the channels that see it.
fn is_roving(pole: &Pole) -> bool {
    let weights = || pole.residues.iter().map(|residue| residue.norm());
    let sum: f64 =
        weights().zip(&pole.shifts).map(|(weight, shift)| weight * shift.re.powi(2)).sum();
    (sum / weights().sum::<f64>()).sqrt() < 0.5 * LARGEST_SHIFT * pole.at.re
}

/// The one pole in each channel that is most like the sum g of `members`, and the share of g that
/// it misses. g·(λ² − x) = A·x is linear in λ² and A; it is solved at the peak, with the weight
/// |g|².
fn blend(remainder: &Remainder<'_>, members: &[Pole]) -> Option<(Pole, f64)> {
    let band = remainder.band;
    let (low, high) = members.iter().fold((f64::INFINITY, 0.0_f64), |(low, high), pole| {
        let reach = OVERLAP * pole.detail(band) + pole.spread;
        (low.min(pole.at.re - reach), high.max(pole.at.re + reach))
    });
    let mut places = Vec::new();
    let (mut missed, mut power) = (0.0, 0.0);
    for (channel, trace) in band.traces.iter().enumerate() {
        let lines = trace.between(low, high);
        let sum = |x: f64| members.iter().map(|pole| pole.term(channel, x)).sum::<Complex64>() / x;
        let xs = trace.hz[lines.clone()].iter().step_by(1 + lines.len() / 100).map(|hz| hz * hz);
        let g: Vec<(f64, Complex64)> = xs.map(|x| (x, sum(x))).collect();
        let total: f64 = g.iter().map(|(_, g)| g.norm_sqr()).sum();
        let mean = |f: &dyn Fn(f64, Complex64) -> Complex64| {
            g.iter().map(|&(x, g)| g.norm_sqr() * f(x, g)).sum::<Complex64>() / total
        };
        let (of_g, of_xg) = (mean(&|_, g| g), mean(&|x, g| x * g));
        let square = mean(&|x, g| (g - of_g).conj() * (x * g - of_xg))
            / mean(&|_, g| (g - of_g).norm_sqr().into());
        let (at, residue) = (square.sqrt(), square * of_g - of_xg);
        let height = total.sqrt() * high * high;
        if g.len() > 2 && (low..high).contains(&at.re) {
            places.push((channel, at, height));
            missed += g
                .iter()
                .map(|(x, g)| (g - residue / (square - x)).norm_sqr())
                .sum::<f64>()
                .min(total);
        } else {
            missed += total;
        }
        power += total;
    }
    let total: f64 = places.iter().map(|place| place.2).sum();
    let at = places.iter().map(|(_, at, height)| at * (height / total)).sum();
    let mut one = Pole::new(at, band.traces.len());
    let variance: f64 =
        places.iter().map(|(_, own, height)| (own - at).norm_sqr() * height / total).sum();
    one.spread = (2.0 * variance).sqrt().max(1e-9 * at.re);
    places.iter().for_each(|&(channel, own, _)| one.shifts[channel] = own - at);
    (!places.is_empty()).then_some((one, (missed / power).sqrt()))
}

fn product(a: &Pole, b: &Pole) -> Complex64 {
    a.residues.iter().zip(&b.residues).map(|(a, b)| a * b.conj()).sum()
}

fn same_shape(a: &Pole, b: &Pole) -> bool {
    product(a, b).norm_sqr() > SAME_SHAPE * product(a, a).re * product(b, b).re
}

/// A distortion has its peak's shape, any damping and any phase. A second mode is damped much like
/// the first, and has another shape, or else a peak of its own and the phase of a real mode.
fn could_be_two_modes(a: &Pole, b: &Pole) -> bool {
    let other_shape = !same_shape(a, b);
    let real = product(a, b).im.abs() < IN_PHASE * product(a, b).re.abs();
    let apart = (a.at.re - b.at.re).abs() > a.half_width() + b.half_width();
    let damped_alike = a.at.im.min(b.at.im) * DAMPING_RATIO > a.at.im.max(b.at.im).abs();
    (damped_alike && other_shape) || (apart && real && (damped_alike || other_shape))
}
