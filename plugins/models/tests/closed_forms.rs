//! The models against closed forms.

use std::f64::consts::TAU;
use std::path::Path;

use frfit_core::{Complex64, FrfKind, ModelConfig, ModelSetting, Observation, SolveContext};
use frfit_models::{Lumped, Spring, TwoDof};

fn solve(config: &dyn ModelConfig, kind: FrfKind, observations: &[Observation]) -> Vec<Complex64> {
    let names = ["k", "m", "c"].map(String::from);
    let model =
        config.build(&ModelSetting::new(&names, observations, kind, Path::new(""))).unwrap();
    model.solve(&vec![4e6, 300.0, 2e3].into(), &SolveContext::new(Path::new(""))).unwrap()
}

#[test]
fn two_masses_match_cramers_rule() {
    let observations = [(30.0, "2", "1"), (11.0, "1", "1"), (30.0, "2", "2")]
        .map(|(hz, a, b)| Observation::new(hz, a, b));
    let found = solve(&TwoDof::default(), FrfKind::Accelerance, &observations);
    for (row, (at, found)) in observations.iter().zip(found).enumerate() {
        let omega = TAU * at.frequency_hz;
        let spring = Complex64::new(4e6, 2e3 * omega);
        let inertia = 300.0 * omega * omega;
        let determinant = (2.0 * spring - inertia) * (spring - inertia) - spring * spring;
        let cofactor = [spring, spring - inertia, 2.0 * spring - inertia][row];
        assert!((found / (-omega * omega * cofactor / determinant) - 1.0).norm() < 1e-12, "{at}");
    }
}

#[test]
fn one_mass_has_both_kinds_of_damping() {
    let mut model = Lumped::new([("a", "m/2")], [Spring::new(["a", "ground"], "k", "c")]);
    model.loss_factor = 0.1.into();
    let omega = TAU * 20.0;
    let receptance = 1.0 / Complex64::new(4e6 - 150.0 * omega * omega, 4e5 + 2e3 * omega);
    for (kind, expected) in
        [(FrfKind::Receptance, receptance), (FrfKind::Mobility, Complex64::I * omega * receptance)]
    {
        assert!(
            (solve(&model, kind, &[Observation::new(20.0, "a", "a")])[0] / expected - 1.0).norm()
                < 1e-13
        );
    }
}
