//! The default error model on a synthetic pinned beam, whose "real" modes are not the model's.

use std::f64::consts::PI;

use frfit::error_models::{Iid, Modal};
use frfit::priors::Lognormal;
use frfit::{
    Complex64, ErrorModelConfig, FrfKind, Measurements, Method, Observation, ParameterSpace,
    Physical, PriorConfig, Problem, RunResult, Seed, StopReason, Update,
};

/// Stiffness, mass and damping ratio. The first frequency is √(stiffness/mass) Hz, so the prior's
/// median is 25 % too high.
const TRUTH: [f64; 3] = [1800.0, 2.0, 0.002];
const PRIORS: [(&str, f64, f64); 3] =
    [("stiffness", 2900.0, 0.4), ("mass", 2.0, 0.15), ("zeta", 0.004, 0.7)];
const SENSORS: [(&str, f64); 3] = [("a", 0.13), ("b", 0.44), ("c", 0.71)];
const FORCE: f64 = 0.09;
/// By how much the real modes differ in frequency and in damping, and the sensors in gain.
const DETUNING: [f64; 5] = [1.012, 0.991, 1.004, 0.986, 1.007];
const DAMPING: [f64; 5] = [1.5, 0.7, 1.0, 0.65, 1.4];
const GAINS: [f64; 3] = [1.03, 0.96, 1.01];

/// The accelerance of one mode.
fn mode(natural_hz: f64, damping: f64, residue: f64, hz: f64) -> Complex64 {
    -hz * hz * residue
        / Complex64::new(natural_hz.powi(2) - hz * hz, 2.0 * damping * natural_hz * hz)
}

fn beam(x: &[f64], is_real: bool, sensor: usize, hz: f64) -> Complex64 {
    let term = |i: usize| {
        let flaw = |factors: [f64; 5]| factors.get(i).copied().filter(|_| is_real).unwrap_or(1.0);
        let order = (i + 1) as f64;
        let residue =
            2.0 * (order * PI * SENSORS[sensor].1).sin() * (order * PI * FORCE).sin() / x[1];
        mode(
            order * order * (x[0] / x[1]).sqrt() * flaw(DETUNING),
            x[2] * flaw(DAMPING),
            residue,
            hz,
        )
    };
    (0..12).map(term).sum()
}

struct Test {
    step_hz: f64,
    /// Changes the measured value of a sensor at a frequency.
    spoil: fn(usize, f64, Complex64) -> Complex64,
    method: Method,
    budget: usize,
}

impl Default for Test {
    fn default() -> Self {
        Self {
            step_hz: 2.0,
            spoil: |_, _, value| value,
            method: frfit::default_method(),
            budget: 40,
        }
    }
}

impl Test {
    fn run(&self, errors: &dyn ErrorModelConfig) -> RunResult {
        let lines = (0..).map(|k| 11.0 + self.step_hz * f64::from(k)).take_while(|&hz| hz < 850.0);
        let places: Vec<(usize, f64)> =
            (0..3).flat_map(|sensor| lines.clone().map(move |hz| (sensor, hz))).collect();
        let mut random = Seed::new(1).random();
        let rows = places.iter().map(|&(sensor, hz)| {
            let delay = Complex64::cis(-2e-4 * hz * sensor as f64);
            let value = beam(&TRUTH, true, sensor, hz)
                * GAINS[sensor]
                * delay
                * (1.0 + 0.02 * random.complex_normal());
            let value = (self.spoil)(sensor, hz, value + 0.003 * random.complex_normal());
            (Observation::new(hz, SENSORS[sensor].0, "f"), value)
        });
        let measurements = Measurements::new(FrfKind::Accelerance, rows).unwrap();
        let priors =
            PRIORS.map(|(name, mean, cov)| (name, Lognormal::new(mean, cov).build().unwrap()));
        let problem =
            Problem::new(ParameterSpace::new(priors).unwrap(), measurements, errors).unwrap();
        let model = move |x: &Physical| {
            Ok(places.iter().map(|&(sensor, hz)| beam(x, false, sensor, hz)).collect())
        };
        Update::of_function(problem, model, &self.method, self.budget, 1).unwrap().run().unwrap()
    }
}

fn message<'a>(result: &'a RunResult, code: &str) -> Option<&'a str> {
    result
        .warnings
        .iter()
        .find(|warning| warning.code == code)
        .map(|warning| warning.message.as_str())
}

fn covered(result: &RunResult) -> Vec<bool> {
    let holds = |(marginal, truth): (&frfit::Marginal, f64)| {
        (marginal.quantiles.p05..marginal.quantiles.p95).contains(&truth)
    };
    result.posterior.values().zip(TRUTH).map(holds).collect()
}

/// Half of each 90 % interval, in the logarithm.
fn half_widths(result: &RunResult) -> Vec<f64> {
    result
        .posterior
        .values()
        .map(|marginal| 0.5 * (marginal.quantiles.p95 / marginal.quantiles.p05).ln())
        .collect()
}

#[test]
fn intervals_hold_the_truth_where_independent_errors_miss_it() {
    let result = Test::default().run(&Modal::default());
    assert!(
        result.stop == StopReason::Converged && result.evaluations <= 12,
        "{}",
        result.evaluations
    );
    let first_hz = (result.map["stiffness"] / result.map["mass"]).sqrt();
    let first = &result.modes[0];
    assert!((first.updated_hz.unwrap() / first_hz - 1.0).abs() < 1e-5, "{first:?}");
    assert!((first.updated_damping.unwrap() / result.map["zeta"] - 1.0).abs() < 1e-4, "{first:?}");
    assert_eq!(covered(&result), [true; 3], "{:?}", result.posterior);
    assert!(half_widths(&result).iter().zip([0.08, 0.08, 0.45]).all(|(width, most)| *width < most));
    assert!(
        (0.006..0.02).contains(&result.error_model["sigma_frequency"]),
        "{:?}",
        result.error_model
    );
    assert!(
        result.warnings.iter().all(|warning| warning.code == "trade_off"),
        "{:?}",
        result.warnings
    );
    assert!(!covered(&Test::default().run(&Iid::default()))[2]);
}

#[test]
fn ten_times_the_lines_are_little_more_evidence() {
    let [few, many] = [2.0, 0.2]
        .map(|step_hz| half_widths(&Test { step_hz, ..Test::default() }.run(&Modal::default())));
    assert!(few.iter().zip(&many).all(|(few, many)| many / few > 0.8), "{few:?} {many:?}");
}

#[test]
fn mode_that_the_model_lacks_pulls_on_nothing() {
    let plain = Test::default().run(&Modal::default());
    let spoil = |sensor, hz, value| value + mode(360.0, 0.01, [0.4, -0.5, 0.3][sensor], hz);
    let result = Test { spoil, ..Test::default() }.run(&Modal::default());
    assert!(result.converged);
    for (name, marginal) in &plain.posterior {
        assert!(
            (result.map[name] - plain.map[name]).abs() < 0.3 * marginal.sd,
            "{name}: {:?}",
            result.map
        );
    }
}

#[test]
fn wrong_units_and_signs_are_named_after_the_design_and_deny_convergence() {
    type Spoil = fn(usize, f64, Complex64) -> Complex64;
    let cases: [(&str, Spoil, [bool; 3]); 4] = [
        ("reversed", |_, _, value| -value, [true; 3]),
        (
            "reversed",
            |sensor, _, value| if sensor == 1 { -value } else { value },
            [false, true, false],
        ),
        ("scale", |_, _, value| value / 9.81, [true; 3]),
        (
            "scale",
            |sensor, _, value| if sensor == 2 { value / 9.81 } else { value },
            [false, false, true],
        ),
    ];
    for (code, spoil, channels) in cases {
        for budget in [4, 40] {
            let result = Test { spoil, budget, ..Test::default() }.run(&Modal::default());
            let text = message(&result, code).unwrap_or_default();
            assert_eq!(
                SENSORS.map(|(name, _)| text.contains(&format!("{name} / f"))),
                channels,
                "{code}, {budget}"
            );
            assert!(
                !result.converged && (budget == 4 || result.stop == StopReason::PoorFit),
                "{code}: {}",
                result.stop
            );
        }
    }
    let early = |spoil| Test { spoil, budget: 4, ..Test::default() }.run(&Iid::default());
    let codes = |result: RunResult| {
        ["reversed", "scale", "phase_convention"].map(|code| message(&result, code).is_some())
    };
    assert_eq!(codes(early(|_, _, value| value)), [false; 3]);
    assert_eq!(codes(early(|_, _, value| value.conj())), [false, false, true]);
}

#[test]
fn fallback_to_lines_is_named_with_its_cause() {
    let result = Test { step_hz: 150.0, budget: 6, ..Test::default() }.run(&Modal::default());
    assert!(message(&result, "no_modes").unwrap().contains("frequency lines in a row"));
    assert!(result.error_model.keys().eq(["sigma_amplitude", "sigma_phase"]));
    let mut test = Test { budget: 5, ..Test::default() };
    test.method.surrogate = frfit::surrogates::RationalKernel::default().into();
    assert!(message(&test.run(&Modal::default()), "no_modes").unwrap().contains("surrogate"));
}

#[test]
fn acquisition_on_draws_of_the_modes_finds_the_same_map() {
    let mut test = Test { budget: 14, ..Test::default() };
    let plain = test.run(&Modal::default());
    let mut acquisition = frfit::acquisitions::EiSoftplus::default();
    acquisition.samples = 4;
    test.method.acquisition = acquisition.into();
    let map: Vec<f64> = plain.map.values().copied().collect();
    crate::support::assert_map(&test.run(&Modal::default()), &map, 2e-3);
}
