//! One FRF from several of the same channel.
//!
//! With the force's power P = Σ |F|² of each, Σ P·H / Σ P is H1 of all their records together.

use frfit_core::Complex64;

use crate::Curve;

/// Lines that differ by less than this share are the same, printed with fewer digits.
const SAME_LINE: f64 = 1e-5;

impl Curve {
    /// Whether `other` has the same frequency lines.
    pub fn has_lines_of(&self, other: &Self) -> bool {
        let same = |point| {
            let hz = self.abscissa(point);
            (hz - other.abscissa(point)).abs() <= SAME_LINE * hz.abs()
        };
        self.points() == other.points() && (0..self.points()).all(same)
    }

    /// Whether it is an FRF that `estimate` has made, with all its lines.
    pub fn is_estimated(&self) -> bool {
        self.excitation.as_ref().is_some_and(|(_, power)| power.len() == self.points())
    }

    /// The average of FRFs with the same lines, in the units of the first: H1 if all
    /// [are estimated](Self::is_estimated), and otherwise their mean.
    ///
    /// With it comes how far the one that is most unlike the first differs from it: its position,
    /// and the size of the difference over that of the FRFs. Both are sums over the lines, weighted
    /// by the force, so that noise where nothing is excited does not count.
    pub fn average(curves: &[Self]) -> Option<(Self, usize, f64)> {
        let first = curves.first().filter(|first| curves.iter().all(|c| c.has_lines_of(first)))?;
        let by_power = curves.iter().all(Self::is_estimated);
        let weight = |curve: &Self, point: usize| match &curve.excitation {
            Some((_, power)) if by_power => power[point],
            _ => 1.0,
        };
        let value =
            |curve: &Self, point: usize| curve.value(point) * (curve.si_factor / first.si_factor);
        let mut average = first.clone();
        average.imag.resize(first.points(), 0.0);
        (average.lines, average.coherence) = (Vec::new(), Vec::new());
        let has_coherence = by_power || curves.iter().all(|curve| !curve.coherence.is_empty());
        let mut power = Vec::new();
        for point in 0..first.points() {
            let (mut cross, mut input, mut output) = (Complex64::ZERO, 0.0, 0.0);
            // A line that a hit does not excite has no value.
            for curve in curves.iter().filter(|curve| weight(curve, point) > 0.0) {
                let (weight, value) = (weight(curve, point), value(curve, point));
                cross += weight * value;
                input += weight;
                output += weight * value.norm_sqr() / curve.coherence.get(point).unwrap_or(&1.0);
            }
            (average.real[point], average.imag[point]) = (cross.re / input, cross.im / input);
            average.coherence.extend(has_coherence.then(|| cross.norm_sqr() / (input * output)));
            power.push(input);
        }
        let difference = |other: &Self| {
            let terms = (0..first.points()).map(|point| {
                let (a, b) = (value(first, point), value(other, point));
                let weight = weight(first, point).min(weight(other, point));
                [(a - b).norm_sqr(), 0.5 * (a.norm_sqr() + b.norm_sqr())].map(|x| weight * x)
            });
            let terms = terms.filter(|terms| terms[1].is_finite());
            let [off, size] = terms.fold([0.0; 2], |sum, x| [sum[0] + x[0], sum[1] + x[1]]);
            (off / (size + f64::MIN_POSITIVE)).sqrt()
        };
        let (odd, apart) =
            curves.iter().map(difference).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let segments = curves.iter().filter_map(|curve| Some(curve.excitation.as_ref()?.0)).sum();
        average.excitation = by_power.then(|| (segments, power.into()));
        Some((average, odd, apart))
    }
}
