//! The matrices at given parameters, and their FRFs.

use crate::sparse::{Probes, System};
use frfit_core::{Complex64, Formula, Model, Physical, SolveContext, SolveError};
use frfit_numerics::sparse::Pattern;
use std::path::PathBuf;

/// A term's entries, by their position in the common pattern.
pub(super) struct Placed {
    /// 0 for stiffness, 1 for damping, 2 for mass.
    pub(super) sum: usize,
    pub(super) factor: Formula,
    pub(super) entries: Vec<(usize, f64)>,
}

pub(super) struct Sums {
    pub(super) pattern: Pattern,
    pub(super) terms: Vec<Placed>,
    pub(super) rayleigh: [Formula; 2],
    pub(super) loss_factor: Formula,
    pub(super) ratios: Vec<Formula>,
    pub(super) modes: Option<usize>,
    pub(super) probes: Probes,
    pub(super) files: Vec<PathBuf>,
}

impl Sums {
    pub(super) fn system(
        &self,
        value: impl Fn(&Formula) -> Result<f64, SolveError>,
    ) -> Result<System<'_>, SolveError> {
        let mut sums = [(); 3].map(|()| vec![0.0; self.pattern.entries()]);
        for term in &self.terms {
            let factor = value(&term.factor)?;
            term.entries
                .iter()
                .for_each(|&(position, entry)| sums[term.sum][position] += factor * entry);
        }
        let [stiffness, mut damping, mass] = sums;
        let [by_mass, by_stiffness] = [value(&self.rayleigh[0])?, value(&self.rayleigh[1])?];
        damping
            .iter_mut()
            .zip(stiffness.iter().zip(&mass))
            .for_each(|(c, (k, m))| *c += by_mass * m + by_stiffness * k);
        Ok(System {
            pattern: &self.pattern,
            stiffness,
            damping,
            mass,
            loss_factor: value(&self.loss_factor)?,
        })
    }
}

impl Model for Sums {
    fn solve(
        &self,
        parameters: &Physical,
        _: &SolveContext<'_>,
    ) -> Result<Vec<Complex64>, SolveError> {
        let system = self.system(|formula| formula.evaluate(parameters))?;
        let ratios = self
            .ratios
            .iter()
            .map(|ratio| ratio.evaluate(parameters))
            .collect::<Result<Vec<_>, _>>()?;
        self.modes.map_or_else(
            || system.direct_response(&self.probes),
            |modes| system.modal_response(&self.probes, modes, &ratios),
        )
    }

    fn files(&self) -> Vec<PathBuf> {
        self.files.clone()
    }
}
