//! A solve's FRF between the lines at which it was solved.
//!
//! The receptance is Σᵢ Aᵢ/(pᵢ − ω²) + R(ω), with the modes that were found in the solve. Those far
//! below the band add a/ω² to the remainder R and those far above it a constant, so ω²·R is
//! interpolated linearly in ω². The curve passes through the solved values.

use std::f64::consts::TAU;

use frfit_core::{Complex64, FrfKind};

use super::contents::Term;

/// The modes explain a solve if at this share of the lines the remainder follows from that at the
/// two neighbours, to within this share of the FRF. Otherwise a curve might show false peaks.
const SMOOTH_SHARE: f64 = 0.9;
const SMOOTH_ERROR: f64 = 0.1;

pub(super) struct Interpolant<'a> {
    modes: &'a [Term],
    kind: FrfKind,
    /// ω² and ω²·R at each line.
    remainders: Vec<(f64, Complex64)>,
}

fn complex([re, im]: [f64; 2]) -> Complex64 {
    Complex64::new(re, im)
}

fn modal_sum(modes: &[Term], square: f64) -> Complex64 {
    modes.iter().map(|mode| complex(mode.residue) / (complex(mode.pole) - square)).sum()
}

fn linear(left: (f64, Complex64), right: (f64, Complex64), square: f64) -> Complex64 {
    left.1 + (right.1 - left.1) * ((square - left.0) / (right.0 - left.0))
}

impl<'a> Interpolant<'a> {
    /// `solved` has each line's frequency and logarithm. `None` unless `modes` explain it.
    pub(super) fn new(
        modes: &'a [Term],
        kind: FrfKind,
        solved: &[(f64, [f64; 2])],
    ) -> Option<Self> {
        if modes.is_empty() || solved.len() < 3 {
            return None;
        }
        let at_line = |&(hz, logarithm): &(f64, [f64; 2])| {
            let receptance = complex(logarithm).exp() * kind.factor_to(FrfKind::Receptance, hz);
            let square = (TAU * hz).powi(2);
            ((square, square * (receptance - modal_sum(modes, square))), square * receptance.norm())
        };
        let (remainders, sizes): (Vec<_>, Vec<f64>) = solved.iter().map(at_line).unzip();
        let is_smooth = |(near, size): &(&[(f64, Complex64)], &f64)| {
            (linear(near[0], near[2], near[1].0) - near[1].1).norm() < SMOOTH_ERROR * **size
        };
        let smooth = remainders.windows(3).zip(&sizes[1..]).filter(is_smooth).count();
        (smooth as f64 >= SMOOTH_SHARE * (solved.len() - 2) as f64).then_some(Self {
            modes,
            kind,
            remainders,
        })
    }

    /// The logarithm at `hz`, which lies between `line` and the next one.
    pub(super) fn at(&self, line: usize, hz: f64) -> [f64; 2] {
        let square = (TAU * hz).powi(2);
        let remainder = linear(self.remainders[line], self.remainders[line + 1], square) / square;
        let value = (modal_sum(self.modes, square) + remainder)
            * FrfKind::Receptance.factor_to(self.kind, hz);
        [value.norm().ln(), value.arg()]
    }

    /// The frequencies that outline the peaks.
    pub(super) fn outline_hz(&self) -> impl Iterator<Item = f64> {
        const HALF_WIDTHS: [f64; 11] = [-30., -10., -3., -1., -0.4, 0., 0.4, 1., 3., 10., 30.];
        self.modes.iter().flat_map(|mode| {
            let root = complex(mode.pole).sqrt() / TAU;
            HALF_WIDTHS.map(|count| root.re + count * root.im)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Complex64, FrfKind, Interpolant, TAU, Term};

    #[test]
    fn a_peak_between_two_lines_is_drawn_only_if_its_mode_is_known() {
        let pole = (TAU * 20.5).powi(2) * Complex64::new(1.0, 0.002);
        // An accelerance with a rigid-body mass and a residual flexibility.
        let exact = |hz: f64| {
            let square = (TAU * hz).powi(2);
            let value = -square * (1.0 / (pole - square) - 0.3 / square + 1e-5);
            [value.norm().ln(), value.arg()]
        };
        let solved: Vec<_> = (14..27).map(|hz| (f64::from(hz), exact(hz.into()))).collect();
        let mode = |pole: Complex64| [Term { pole: [pole.re, pole.im], residue: [1.0, 0.0] }];
        let right = mode(pole);
        let curve = Interpolant::new(&right, FrfKind::Accelerance, &solved).unwrap();
        for hz in [20.0, 20.3, 20.5, 21.0] {
            let (found, exact) = (curve.at(6, hz), exact(hz));
            assert!((found[0] - exact[0]).hypot(found[1] - exact[1]) < 1e-9, "at {hz} Hz");
        }
        assert!(Interpolant::new(&mode(1.2 * pole), FrfKind::Accelerance, &solved).is_none());
    }
}
