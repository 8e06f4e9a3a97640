//! Which of the model's modes each measured one is compared with.
//!
//! The pairs are those with the least cost in frequency and shape. The gains are not known yet, so
//! shapes are compared at the same overall size, loosely, and cannot outvote a frequency by much.

use frfit_core::Modes;
use frfit_core::ndarray::Array2;

use super::spread::{Spread, error_power};
use super::student::Group;
use super::target::Target;

/// The scale of a shape's error here, relative to its size.
const SHAPE_ERROR: f64 = 0.3;
/// The most that a shape of one channel costs; more channels tell modes apart more surely.
const WORST_SHAPE: f64 = 4.0;
/// Modes whose frequencies differ by more than this factor are never a pair.
const WIDEST_RATIO: f64 = 2.0;
/// The model's modes within this factor of the measured ones give the overall size.
const MARGIN: f64 = 1.1;

/// The partner of each measured mode, if it has one.
pub(super) fn find(target: &Target, spread: &Spread, model: &Modes) -> Vec<Option<usize>> {
    let (count, channels) = target.shape();
    let measured_hz = &target.measured.modes.frequency_hz;
    let mut shapes = Array2::from_shape_fn(model.residues.dim(), |at| {
        model.residues[at].re / target.units[at.1]
    });
    let band = measured_hz[0] / MARGIN..measured_hz[count - 1] * MARGIN;
    let in_band =
        shapes.rows().into_iter().zip(&model.frequency_hz).filter(|(_, hz)| band.contains(hz));
    let power: f64 = in_band.map(|(shape, _)| shape.dot(&shape)).sum();
    if power.is_normal() {
        shapes *= (target.powers.sum() * channels as f64 / power).sqrt();
    }
    let log_frequency = model.frequency_hz.ln();
    let worst = WORST_SHAPE + 2.0 * (channels as f64).ln();
    let typical = target.counts.mapv(|count| Group::typical(count).cost());
    let costs = Array2::from_shape_fn((count, model.count()), |(i, j)| {
        let gap = target.log_frequency[i] - log_frequency[j];
        if gap.abs() > WIDEST_RATIO.ln() {
            return 0.0;
        }
        let variance = SHAPE_ERROR.powi(2) * error_power(target.powers[i]);
        let term = |c: usize| {
            (target.residues[[i, c]].re - shapes[[j, c]]).powi(2)
                / (variance + target.noise[[i, c]].powi(2))
        };
        let shape = Group { squares: (0..channels).map(term).sum(), count: target.counts[i] };
        let by_shape = (shape.cost() - typical[i]).min(worst);
        // A pair is kept well past where it counts as stray, so that losing it changes nothing.
        Group::single(gap / spread.frequency[i]).cost() + by_shape
            - 2.0 * worst
            - spread.stray_costs[i]
    });
    frfit_modal::assign(costs.view())
}
