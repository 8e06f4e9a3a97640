//! The trend of a modal surrogate: what a model of the physics says of the modes. The regression
//! then has to learn only what that leaves unexplained, as in universal kriging.

use frfit_core::Seed;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::modes::{Layout, Modes};

/// The identified modes that a trend is learnt from.
pub(super) struct Lessons<'a> {
    pub(super) layout: &'a Layout,
    /// The standardised physical parameters of each solve.
    pub(super) inputs: ArrayView2<'a, f64>,
    pub(super) solves: &'a [&'a Modes],
    /// The relative error of the modes' fit to the FRFs.
    pub(super) error: f64,
    /// The multiplications that one step of learning may take.
    pub(super) most_work: f64,
}

pub(super) trait Trend: Serialize + DeserializeOwned + Send + Sync + 'static {
    /// What to tell the user if it could not be learnt.
    const FALLBACK: Option<&str>;
    /// Whether learning it takes long where there are many modes.
    const IS_COSTLY: bool = true;

    /// `None` if it cannot explain these solves; the regression then does without.
    fn learn(lessons: &Lessons<'_>, earlier: Option<&Self>, seed: Seed) -> Option<Self>;

    /// ln λ, and the residues with a row per channel.
    fn predict(&self, input: ArrayView1<'_, f64>) -> (Array1<f64>, Array2<f64>);
}

/// The trend of plain interpolation.
#[derive(Serialize, Deserialize)]
pub(super) enum NoTrend {}

impl Trend for NoTrend {
    const FALLBACK: Option<&str> = None;
    const IS_COSTLY: bool = false;

    fn learn(_: &Lessons<'_>, _: Option<&Self>, _: Seed) -> Option<Self> {
        None
    }

    fn predict(&self, _: ArrayView1<'_, f64>) -> (Array1<f64>, Array2<f64>) {
        match *self {}
    }
}
