//! One term of the fit: A·f²/(λ² − f²), for the complex frequency λ = fₙ·(√(1 − ζ²) + iζ) in Hz.

use frfit_core::Complex64;

use super::band::Band;

/// A window reaches this many half-widths to each side: the peak has fallen to an eighth there.
const REACH_IN_HALF_WIDTHS: f64 = 8.0;
/// And at least this many lines, whose skirts place a peak that is narrower than the lines.
const REACH_IN_LINES: f64 = 12.0;
/// For half-widths, no further than this share of the frequency, over which a background is simple.
const FURTHEST_REACH: f64 = 0.5;
/// A pole this far from the lines, as a share of its frequency, is no more than background.
const FURTHEST_POLE: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Pole {
    /// λ. Its imaginary part is half the half-power width.
    pub at: Complex64,
    /// Per channel.
    pub residues: Vec<Complex64>,
    /// What each channel adds to λ, as when a sensor's mass moves from point to point.
    pub shifts: Vec<Complex64>,
    /// The prior deviation of the shifts; 0 if there are none.
    pub spread: f64,
}

impl Pole {
    pub fn new(at: Complex64, channels: usize) -> Self {
        let zeros = vec![Complex64::ZERO; channels];
        Self { at, residues: zeros.clone(), shifts: zeros, spread: 0.0 }
    }

    pub fn in_channel(&self, channel: usize) -> Complex64 {
        self.at + self.shifts[channel]
    }

    /// The term at the squared frequency `x`.
    pub fn term(&self, channel: usize, x: f64) -> Complex64 {
        self.residues[channel] * x * self.kernel(channel, x)
    }

    /// 1/(λ² − x).
    pub fn kernel(&self, channel: usize, x: f64) -> Complex64 {
        let at = self.in_channel(channel);
        let distance = at * at - x;
        distance.conj() * distance.norm_sqr().recip()
    }

    pub fn half_width(&self) -> f64 {
        self.at.im.abs()
    }

    /// The nearest frequency of the band.
    pub fn centre(&self, band: &Band) -> f64 {
        self.at.re.clamp(band.low(), band.high())
    }

    /// The width of the finest detail that the lines can show of it.
    pub fn detail(&self, band: &Band) -> f64 {
        (self.at - self.centre(band)).norm().max(band.spacing(self.at.re))
    }

    /// How far its window reaches to each side of [`Self::centre`].
    pub fn reach(&self, band: &Band) -> f64 {
        let centre = self.centre(band);
        let wide = (REACH_IN_HALF_WIDTHS * (self.at - centre).norm()).min(FURTHEST_REACH * centre);
        wide.max(REACH_IN_LINES * band.spacing(centre)) + self.spread
    }

    /// Whether the band's lines can tell it from a background.
    pub fn is_near(&self, band: &Band) -> bool {
        (self.at - self.centre(band)).norm() < FURTHEST_POLE * self.at.re
    }
}
