//! The sum over the modes at the observations, and whether the modes are fit for it.

use std::f64::consts::TAU;

use indexmap::IndexSet;
use ndarray::Array2;
use num_complex::Complex64;

use super::damping::Formulas;
use crate::{
    ConfigError, Fault, FrfKind, Label, ModalDamping, ModelSetting, NormalModes, Observation,
    SolveError,
};

/// Modes should reach this many times the highest line. A neglected mode then adds a nearly
/// constant flexibility, at most a third above its static one.
const REACH: f64 = 2.0;
/// A negative eigenvalue within this share of the lowest line's ω² moves no FRF by more than that.
const HARMLESS: f64 = 1e-2;
/// One within this share of the seventh, which is elastic in a free body, is a rounded zero.
const ROUNDED_ZERO: f64 = 1e-5;
/// A point whose shapes are all below this share of another point's shows only rounding errors.
const AT_REST: f64 = 1e-9;

/// Turns a solve's modes into its FRFs.
#[derive(Debug)]
pub struct ModalSum {
    damping: Formulas,
    /// The parameters that the damping depends on, and the modes do not.
    free: Vec<usize>,
    labels: IndexSet<Label>,
    /// Of each observation, its response's and its reference's position in `labels`.
    ends: Vec<[usize; 2]>,
    lines: Vec<(f64, Vec<usize>)>,
    factors: Vec<Complex64>,
}

fn lasting(message: String) -> SolveError {
    SolveError::new(message).of(Fault::Lasting)
}

impl ModalSum {
    /// `solver_reads` says whether the modes may depend on the parameter at a position.
    pub fn new(
        damping: &ModalDamping,
        setting: &ModelSetting<'_>,
        solver_reads: impl Fn(usize) -> bool,
    ) -> Result<Self, ConfigError> {
        let damping = Formulas::new(damping, setting.parameters)?;
        let mut labels = IndexSet::new();
        let ends = (setting.observations.iter())
            .map(|at| [&at.response, &at.reference].map(|end| labels.insert_full(end.clone()).0))
            .collect();
        Ok(Self {
            free: (0..setting.parameters.len())
                .filter(|&parameter| damping.reads(parameter) && !solver_reads(parameter))
                .collect(),
            damping,
            labels,
            ends,
            lines: Observation::lines(setting.observations),
            factors: setting.factors_from(FrfKind::Receptance),
        })
    }

    /// The positions of the parameters that change no mode, and so cost no solve.
    pub fn free_parameters(&self) -> &[usize] {
        &self.free
    }

    /// `modes` in rising order, at the data's labels, with a note if they are few.
    pub fn checked(&self, mut modes: NormalModes) -> Result<NormalModes, SolveError> {
        modes.shapes.retain(|label, _| self.labels.contains(label));
        self.check_lists(&modes)?;
        let mut modes = modes.sorted();
        let band = [self.lines.first(), self.lines.last()].map(|line| line.map_or(0.0, |at| at.0));
        let (count, lowest) = (modes.eigenvalues.len(), modes.eigenvalues[0]);
        let elastic = modes.eigenvalues[6.min(count - 1)];
        if -lowest > (HARMLESS * (TAU * band[0]).powi(2)).max(ROUNDED_ZERO * elastic) {
            return Err(lasting(format!(
                "the model is unstable: it has the eigenvalue {lowest:e}"
            )));
        }
        modes.eigenvalues.iter_mut().for_each(|eigenvalue| *eigenvalue = eigenvalue.max(0.0));
        let (top, last) = (modes.highest_hz(), band[1]);
        if !modes.is_complete && top < last {
            return Err(lasting(format!(
                "the {count} modes end at {top:.4} Hz, inside the band; raise `modes`"
            )));
        } else if !modes.is_complete && top < REACH * last {
            modes.notes.push(format!(
                "The {count} modes end at {top:.1} Hz, near the band's end at {last:.1} Hz. The \
                 FRFs lack the flexibility of the higher modes, most of all between the peaks. \
                 Raise `modes` until they reach {:.0} Hz or more.",
                (REACH * last).ceil()
            ));
        }
        let largest = |shape: &Vec<f64>| shape.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let most = modes.shapes.values().map(largest).fold(0.0, f64::max);
        match modes.shapes.iter().find(|(_, shape)| largest(shape) <= AT_REST * most) {
            Some((label, _)) => Err(lasting(format!(
                "nothing moves at `{label}` in any of the {count} modes: the point is fixed, or \
                 its direction is not that of the test"
            ))),
            None => Ok(modes),
        }
    }

    fn check_lists(&self, modes: &NormalModes) -> Result<(), SolveError> {
        let count = modes.eigenvalues.len();
        if count == 0 {
            return Err(lasting("the solver found no modes".to_owned()));
        }
        let check = |what: &str, list: &[f64]| match list.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(lasting(format!("the solver gave {value} among the {what}"))),
            None if list.len() == count => Ok(()),
            None => {
                Err(lasting(format!("the solver gave {} {what} for {count} modes", list.len())))
            }
        };
        check("eigenvalues", &modes.eigenvalues)?;
        if !modes.damping_ratios.is_empty() {
            check("damping ratios", &modes.damping_ratios)?;
        }
        self.labels.iter().try_for_each(|label| {
            let shape = modes.shapes.get(label).map_or(&[][..], Vec::as_slice);
            check(&format!("shape values at `{label}`"), shape)
        })
    }

    /// The FRF at each observation.
    pub fn responses(
        &self,
        modes: &NormalModes,
        parameters: &[f64],
    ) -> Result<Vec<Complex64>, SolveError> {
        self.check_lists(modes)?;
        let oscillators = self.damping.oscillators(modes, parameters)?;
        let shapes =
            Array2::from_shape_fn((self.labels.len(), oscillators.len()), |(end, mode)| {
                modes.shapes[&self.labels[end]][mode]
            });
        let (mut responses, mut receptances) = (self.factors.clone(), Vec::new());
        for (hz, observations) in &self.lines {
            let omega = TAU * hz;
            receptances.clear();
            receptances.extend(oscillators.iter().map(|mode| {
                (mode.stiffness + Complex64::new(-omega * omega, omega * mode.viscosity)).inv()
            }));
            for &at in observations {
                let [response, reference] = self.ends[at].map(|end| shapes.row(end));
                responses[at] *= (response.iter().zip(reference).zip(&receptances))
                    .map(|((a, b), receptance)| a * b * receptance)
                    .sum::<Complex64>();
            }
        }
        Ok(responses)
    }
}
