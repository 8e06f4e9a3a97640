//! The scale of every error, from the hyperparameters and the measured modes.
//!
//! A residue is the product of a shape at two points, and a shape errs by a share of its typical
//! size, not of its size at the point. So a residue's own error goes with its mode's size, and the
//! error of the mode's common factor stays large where the force is near a node. Close modes also
//! mix: a flaw that shifts frequencies by σ turns two shapes, whose frequencies differ by the share
//! Δ, into one another by the angle σ/Δ (Fox and Kapoor, 1968).

use frfit_core::ndarray::{Array1, Array2};

use super::student::Group;
use super::target::Target;

/// A mode's size counts as at least this share of the typical one, in power.
const LEAST_POWER: f64 = 0.2;
/// The Δ at which mixing adds as much error as a shape has anyway. That ties the flaw to the shapes'
/// own scatter: the frequencies' may have other causes, and good shapes must not argue it away.
const MIXING_GAP: f64 = 0.1;
/// The modes to each side with which a mode may mix.
const NEIGHBOURS: usize = 3;
/// The shift of all frequencies, over the scatter between them. No test can tell it from a change of
/// stiffness; a flaw that is spread over the structure moves the mean as much as it scatters.
const COMMON_SHIFT: f64 = 1.0;
/// The same for the factor on all modes, over the scatter of their amplitudes. A force that is
/// misplaced, or a flaw beside it, scales the modes much alike; it is one of a residue's two ends.
const COMMON_FACTOR: f64 = 0.5;
/// The prior odds that the model has a measured mode. Rigs, cables and other directions add some.
const ODDS_OF_MATCH: f64 = 10.0;
/// By how much a mode that the model lacks differs from the model's nearest: in ln frequency, in ln
/// damping, and in shape.
const STRAY_FREQUENCY: f64 = 0.1;
const STRAY_DAMPING: f64 = 0.5;
const STRAY_SHAPE: f64 = 0.7;

/// The options of [`Modal`](super::Modal) of these names.
#[derive(Clone, Copy)]
pub(super) struct Sigmas {
    pub(super) frequency: f64,
    pub(super) damping: f64,
    pub(super) amplitude: f64,
    pub(super) phase: f64,
    pub(super) gain: f64,
    pub(super) calibration: f64,
}

impl Sigmas {
    /// The scale of the gain that all channels share.
    pub(super) fn common_gain(self) -> f64 {
        self.calibration.hypot(COMMON_FACTOR * self.amplitude)
    }
}

pub(super) struct Spread {
    pub(super) sigmas: Sigmas,
    /// The scales of the common shift, and of each mode's ln frequency and ln damping.
    pub(super) shift: f64,
    pub(super) frequency: Array1<f64>,
    pub(super) damping: Array1<f64>,
    /// One over the scale of each residue's real and imaginary part.
    pub(super) real_weights: Array2<f64>,
    pub(super) imag_weights: Array2<f64>,
    /// The squared scale of each mode's common factor, times the mode's power.
    pub(super) factor_variances: Array1<f64>,
    /// The cost of each mode if the model lacks it, above that of a perfect match.
    pub(super) stray_costs: Array1<f64>,
    pub(super) log_normaliser: f64,
}

/// The power that a mode's errors go with.
pub(super) fn error_power(power: f64) -> f64 {
    (power + LEAST_POWER) / (1.0 + LEAST_POWER)
}

impl Spread {
    pub(super) fn new(target: &Target, sigmas: Sigmas) -> Self {
        let (count, channels) = target.shape();
        let mixing =
            Array1::from_shape_fn(count, |i| mixing(target, i, MIXING_GAP * sigmas.amplitude));
        let weights = |sigma: f64, mixed: f64| {
            Array2::from_shape_fn((count, channels), |(i, c)| {
                let own = sigma * sigma * error_power(target.powers[i]) + mixed * mixing[i];
                (own + target.noise[[i, c]].powi(2)).sqrt().recip()
            })
        };
        let mut spread = Self {
            sigmas,
            shift: COMMON_SHIFT * sigmas.frequency,
            frequency: target.measured.frequency_sd.mapv(|sd| sd.hypot(sigmas.frequency)),
            damping: target.measured.damping_sd.mapv(|sd| sd.hypot(sigmas.damping)),
            real_weights: weights(sigmas.amplitude, 1.0),
            imag_weights: weights(sigmas.phase, 0.0),
            factor_variances: target
                .powers
                .mapv(|power| sigmas.amplitude.powi(2) * 0.5 * (power + 1.0)),
            stray_costs: Array1::zeros(count),
            log_normaliser: 0.0,
        };
        for i in 0..count {
            let (log_density, stray_cost) = spread.of_mode(target, i);
            spread.stray_costs[i] = stray_cost;
            spread.log_normaliser += log_density + (-stray_cost).exp().ln_1p();
        }
        spread.log_normaliser -= spread.occam_factor(target);
        spread
    }

    /// What the measured residues of a mode say of its common factor, as a precision.
    fn information(&self, target: &Target, mode: usize) -> f64 {
        let pairs = target.residues.row(mode).into_iter().zip(self.real_weights.row(mode));
        pairs.map(|(residue, weight)| (residue.re * weight).powi(2)).sum()
    }

    /// The variance of that factor.
    fn factor_variance(&self, target: &Target, mode: usize) -> f64 {
        self.factor_variances[mode] / target.powers[mode].max(f64::EPSILON)
    }

    /// The log-density of a perfect match, and the cost of a stray mode.
    fn of_mode(&self, target: &Target, i: usize) -> (f64, f64) {
        let widening = |stray: f64, scale: f64| 0.5 * (1.0 + (stray / scale).powi(2)).ln();
        let count = target.counts[i];
        let mut log_density = -(self.frequency[i] * self.damping[i]).ln()
            - 0.5 * (self.factor_variance(target, i) * self.information(target, i)).ln_1p();
        let mut stray_cost = ODDS_OF_MATCH.ln()
            + widening(STRAY_FREQUENCY, self.frequency[i])
            + widening(STRAY_DAMPING, self.damping[i])
            + 2.0 * Group::typical(1.0).cost()
            + Group::typical(count).cost();
        // Most modes are nearly real, so a phase that agrees is no sign of a match.
        let mut phases = Group { squares: 0.0, count };
        let stray_shape = STRAY_SHAPE * error_power(target.powers[i]).sqrt();
        for c in (0..target.shape().1).filter(|&c| target.noise[[i, c]].is_finite()) {
            let (real, imag) = (self.real_weights[[i, c]], self.imag_weights[[i, c]]);
            log_density += (real * imag).ln();
            stray_cost += widening(stray_shape, real.recip());
            phases.squares += (target.residues[[i, c]].im * imag).powi(2);
        }
        (log_density, stray_cost + phases.cost())
    }

    /// What integrating out the shift and the gains takes from the log-likelihood, by Laplace's
    /// method with the channels' differences taken as independent of their mean.
    fn occam_factor(&self, target: &Target) -> f64 {
        let (count, channels) = target.shape();
        let (gain, common) = (self.sigmas.gain, self.sigmas.common_gain());
        let of_shift = (self.shift.powi(2) * self.frequency.powi(-2).sum()).ln_1p();
        let own = |c: usize| {
            let terms = (0..count)
                .map(|i| (target.residues[[i, c]].re * self.real_weights[[i, c]]).powi(2));
            (gain * gain * terms.sum::<f64>()).ln_1p()
        };
        let share = 1.0 / channels as f64;
        let of_differences = (1.0 - share) * (0..channels).map(own).sum::<f64>();
        let of_mode = |i: usize| {
            (self.information(target, i).recip() + self.factor_variance(target, i)).recip()
        };
        let mean_variance = common * common + gain * gain * share;
        0.5 * (of_shift
            + of_differences
            + (mean_variance * (0..count).map(of_mode).sum::<f64>()).ln_1p())
    }
}

/// The variance that a mode's neighbours add to its residues. The angle is 45° at most.
fn mixing(target: &Target, mode: usize, sigma: f64) -> f64 {
    let near = mode.saturating_sub(NEIGHBOURS)..(mode + NEIGHBOURS + 1).min(target.shape().0);
    let from = |other: usize| {
        let gap = (target.log_frequency[other] - target.log_frequency[mode]) / sigma;
        (target.powers[mode] + target.powers[other]) / (gap * gap + 2.0)
    };
    near.filter(|&other| other != mode).map(from).sum()
}
