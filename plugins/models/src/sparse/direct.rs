//! FRFs without leaving out any mode.
//!
//! A small or unsymmetric system takes one sparse LU factorisation per frequency. A large symmetric
//! one is solved in a [`Subspace`] that grows by the preconditioned residuals until they vanish.
//! That takes one real factorisation in all, and a fraction of the memory.

use std::f64::consts::TAU;

use frfit_core::ndarray::{Array2, Axis, concatenate};
use frfit_core::{Complex64, SolveError};
use frfit_numerics::linalg::{complex, real};

use super::subspace::{Projected, Subspace};
use super::{Probes, System};

const SMALL: usize = 300;
/// With more modes than this basis holds in the band, LU is the faster way.
const LARGEST_BASIS: usize = 600;
/// The residual's energy norm, relative to the solution's.
const TOLERANCE: f64 = 1e-10;

/// Real parts above imaginary parts.
fn stacked(rows: &Array2<Complex64>) -> Array2<f64> {
    concatenate![Axis(0), rows.mapv(|entry| entry.re), rows.mapv(|entry| entry.im)]
        .as_standard_layout()
        .into_owned()
}

impl System<'_> {
    pub(crate) fn is_symmetric(&self) -> bool {
        [&self.stiffness, &self.damping, &self.mass]
            .iter()
            .all(|values| self.pattern.is_symmetric(values, 1e-12))
    }

    pub(crate) fn direct_response(&self, probes: &Probes) -> Result<Vec<Complex64>, SolveError> {
        let projected = (self.pattern.size() > SMALL && self.is_symmetric())
            .then(|| self.by_projection(probes))
            .flatten();
        Ok(probes.collect(projected.map_or_else(|| self.by_factorisation(probes), Ok)?))
    }

    fn by_factorisation(&self, probes: &Probes) -> Result<Vec<Array2<Complex64>>, SolveError> {
        let weights = probes.weights.mapv(Complex64::from);
        let receptance = |&(hz, _): &(f64, _)| {
            let omega = TAU * hz;
            let entries = self.stiffness.iter().zip(&self.damping).zip(&self.mass);
            let matrix: Vec<_> = entries
                .map(|((k, c), m)| {
                    Complex64::new(k - omega * omega * m, k * self.loss_factor + omega * c)
                })
                .collect();
            let motions =
                self.pattern.solve_complex(&matrix, weights.select(Axis(0), &probes.references));
            Ok(weights.dot(
                &motions
                    .ok_or_else(|| SolveError::new(format!("the system is singular at {hz} Hz")))?
                    .t(),
            ))
        };
        probes.lines.iter().map(receptance).collect()
    }

    fn by_projection(&self, probes: &Probes) -> Option<Vec<Array2<Complex64>>> {
        let mut subspace = Subspace::new(self, probes.highest_omega().powi(2))?;
        let [mut damping, mut mass] =
            [&self.damping, &self.mass].map(|values| Projected::new(values, self.pattern.size()));
        let forces = probes.weights.select(Axis(0), &probes.references);
        let loads = stacked(&forces.mapv(Complex64::from));
        let hysteresis = Complex64::new(1.0, self.loss_factor);
        subspace.extend(subspace.solve(forces.view()));
        let mut receptances = Vec::new();
        // The highest frequency needs the most modes, and leaves little for the others to add.
        for (hz, _) in probes.lines.iter().rev() {
            let omega = TAU * hz;
            // K = A − σ·M, so these are the factors of A, C and M.
            let factors = [
                hysteresis,
                Complex64::new(0.0, omega),
                -omega * omega - hysteresis * subspace.shift,
            ];
            let coordinates = loop {
                damping.update(&subspace);
                mass.update(&subspace);
                let mut matrix = damping.reduced.mapv(|entry| factors[1] * entry)
                    + mass.reduced.mapv(|entry| factors[2] * entry);
                matrix.diag_mut().mapv_inplace(|entry| entry + factors[0]);
                let sides = real::product(subspace.basis.view(), forces.t()).mapv(Complex64::from);
                let coordinates = complex::solve(matrix.view(), sides.view()).reversed_axes();
                let mut residuals = loads.clone();
                for (factor, images) in
                    factors.into_iter().zip([&subspace.images, &damping.images, &mass.images])
                {
                    residuals -=
                        &real::product(stacked(&(&coordinates * factor)).view(), images.view());
                }
                let corrections = subspace.solve(residuals.view());
                let energy = (&corrections * &residuals).sum();
                let size = stacked(&coordinates).pow2().sum();
                if !energy.is_finite() || subspace.len() > LARGEST_BASIS {
                    return None;
                }
                // Rounding sets a floor to the residual, at which nothing new is found.
                if energy <= TOLERANCE * TOLERANCE * size || subspace.extend(corrections) == 0 {
                    break coordinates;
                }
            };
            receptances.push(
                real::product(probes.weights.view(), subspace.basis.t())
                    .mapv(Complex64::from)
                    .dot(&coordinates.t()),
            );
        }
        receptances.reverse();
        Some(receptances)
    }
}
