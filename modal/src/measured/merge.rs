//! Joins poles that are one mode: a peak that shifts between the channels, or a distorted one.

use frfit_core::Complex64;

use super::fit::Fit;
use super::pole::Pole;
use super::pursuit::surprise_to_stay;
use super::remainder::Remainder;
use super::uncertainty::peak_misfit;

/// A moved sensor is taken to shift a frequency by no more than this share.
const LARGEST_SHIFT: f64 = 0.015;
/// Poles overlap within this many times the sum of their half-widths.
const OVERLAP: f64 = 2.0;
/// One pole may miss a distorted peak by this share.
const LARGEST_DISTORTION: f64 = 0.3;
/// Shapes are the same from this MAC on.
const SAME_SHAPE: f64 = 0.9;
/// Two modes at nearly one frequency differ in damping by less than this factor.
const DAMPING_RATIO: f64 = 5.0;

pub fn merge(remainder: &mut Remainder<'_>) {
    while let Some((group, poles)) =
        pairs(remainder).into_iter().find_map(|pair| merged(remainder, pair))
    {
        remainder.replace(&group, poles);
    }
}

fn overlap(remainder: &Remainder<'_>, a: &Pole, b: &Pole) -> bool {
    (a.at.re - b.at.re).abs() < OVERLAP * (a.detail(remainder.band) + b.detail(remainder.band))
}

/// Those that might be one mode, closest first.
fn pairs(remainder: &Remainder<'_>) -> Vec<[usize; 2]> {
    let poles = &remainder.poles;
    let distance = |&[a, b]: &[usize; 2]| (poles[a].at - poles[b].at).norm() / poles[a].at.re;
    let all = (0..poles.len()).flat_map(|a| (0..a).map(move |b| [a, b]));
    let mut pairs: Vec<_> = all
        .filter(|pair| {
            distance(pair) < LARGEST_SHIFT || overlap(remainder, &poles[pair[0]], &poles[pair[1]])
        })
        .collect();
    pairs.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    pairs
}

/// The group of a pair, and its poles with the pair as one; `None` if they are two modes.
fn merged(remainder: &Remainder<'_>, pair: [usize; 2]) -> Option<(Vec<usize>, Vec<Pole>)> {
    let (a, b) = (&remainder.poles[pair[0]], &remainder.poles[pair[1]]);
    let mut one = blend(remainder, a, b);
    let group = remainder.group(&pair, &one);
    let window = super::window::Window::new(remainder, &group, &remainder.select(&group));
    let two = Fit::new(&window, remainder.select(&group));
    let fit = |one: &Pole| {
        let fit = Fit::new(&window, [vec![one.clone()], remainder.select(&group[2..])].concat());
        (fit.loss.is_finite() && fit.poles.iter().all(|pole| pole.is_near(remainder.band)))
            .then_some(fit)
    };
    let channels = window.channel_count();
    let shifted = fit(&one)
        .filter(|fit| channels > 1 && shift(&fit.poles[0]) < 0.5 * LARGEST_SHIFT * one.at.re);
    // Shifts take as many unknowns as a second pole.
    let allowed = surprise_to_stay(remainder) + (channels as f64).sqrt();
    if let Some(shifted) = shifted.as_ref().filter(|shifted| two.gain_over(shifted) < allowed) {
        return Some((group, shifted.poles.clone()));
    }
    if !overlap(remainder, a, b) || could_be_two_modes(a, b) {
        return None;
    }
    (one.spread, one.shifts) = (0.0, vec![Complex64::ZERO; one.shifts.len()]);
    let best = match (fit(&one), shifted) {
        (Some(plain), Some(shifted)) if shifted.gain_over(&plain) > allowed + channels as f64 => {
            shifted
        }
        (plain, shifted) => plain.or(shifted)?,
    };
    (peak_misfit(remainder, &window, &best) < LARGEST_DISTORTION).then_some((group, best.poles))
}

/// The root mean square of a pole's shifts in frequency, in the channels that see it.
pub fn shift(pole: &Pole) -> f64 {
    let weights = || pole.residues.iter().map(|residue| residue.norm());
    let sum: f64 =
        weights().zip(&pole.shifts).map(|(weight, shift)| weight * shift.re.powi(2)).sum();
    (sum / weights().sum::<f64>()).sqrt()
}

/// One pole that lies, in each channel, near the higher of the two peaks.
fn blend(remainder: &Remainder<'_>, a: &Pole, b: &Pole) -> Pole {
    let height = |pole: &Pole, channel: usize| {
        pole.residues[channel].norm_sqr() / pole.detail(remainder.band).powi(2) + f64::MIN_POSITIVE
    };
    let channels = a.residues.len();
    let places: Vec<(Complex64, f64)> = (0..channels)
        .map(|c| {
            let sum = height(a, c) + height(b, c);
            (b.in_channel(c) + height(a, c) / sum * (a.in_channel(c) - b.in_channel(c)), sum.sqrt())
        })
        .collect();
    let total: f64 = places.iter().map(|place| place.1).sum();
    let mut one =
        Pole::new(places.iter().map(|(at, weight)| at * (weight / total)).sum(), channels);
    one.shifts = places.iter().map(|place| place.0 - one.at).collect();
    one.spread = (0.5 * (a.at - b.at).norm()).max(a.spread).max(b.spread).max(1e-9 * one.at.re);
    one
}

/// A distortion has its peak's shape, any damping and any phase. A second mode is damped much like
/// the first, and has another shape, or else a peak of its own and the phase of a real mode.
fn could_be_two_modes(a: &Pole, b: &Pole) -> bool {
    let products = || a.residues.iter().zip(&b.residues).map(|(a, b)| a * b.conj());
    let power = |pole: &Pole| pole.residues.iter().map(|residue| residue.norm_sqr()).sum::<f64>();
    let product: Complex64 = products().sum();
    let other_shape = product.norm_sqr() < SAME_SHAPE * power(a) * power(b);
    let real = product.im.abs() < 0.3 * product.re.abs();
    let apart = (a.at.re - b.at.re).abs() > a.half_width() + b.half_width();
    let damped_alike = a.at.im.min(b.at.im) * DAMPING_RATIO > a.at.im.max(b.at.im).abs();
    (damped_alike && other_shape) || (apart && real && (damped_alike || other_shape))
}
