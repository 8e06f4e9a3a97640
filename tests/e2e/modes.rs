//! The table of modes, on synthetic data of a chain of equal masses, whose modes have a closed form.

use std::f64::consts::{PI, TAU};

use frfit::{Complex64, Pairing, RunResult};
use serde_json::Value;

use crate::support::{DEFAULT_METHOD, Sandbox};

const STIFFNESS: f64 = 4e4;
const MASS: f64 = 5.0;
const DAMPING: [f64; 4] = [0.012, 0.008, 0.01, 0.011];

/// Of mode 0 to 3 of four masses, the first on a spring to the ground.
fn angle(mode: usize) -> f64 {
    (2 * mode + 1) as f64 * PI / 9.0
}

fn natural_hz(mode: usize, stiffness: f64) -> f64 {
    2.0 * (stiffness / MASS).sqrt() * (0.5 * angle(mode)).sin() / TAU
}

/// The frequency, the damping, and the angle that gives the shape.
fn chain_modes() -> Vec<[f64; 3]> {
    (0..4).map(|mode| [natural_hz(mode, STIFFNESS), DAMPING[mode], angle(mode)]).collect()
}

/// With the receptances of `modes` from the first mass to the `sensors`. The prior's median of `k`
/// puts every frequency 30 % too high.
fn chain(modes: &[[f64; 3]], sensors: &[u32]) -> Sandbox {
    let mut table = "frequency_hz,response,reference,real,imag\n".to_owned();
    for &sensor in sensors {
        for hz in (20..=400).map(|line| f64::from(line) / 10.0) {
            let term = |&[natural, damping, angle]: &[f64; 3]| {
                let residue = 4.0 / (9.0 * MASS) * angle.sin() * (f64::from(sensor) * angle).sin();
                let loss = 2.0 * damping * natural * hz;
                residue / (TAU * TAU * Complex64::new(natural * natural - hz * hz, loss))
            };
            let value: Complex64 = modes.iter().map(term).sum();
            table += &format!("{hz},m{sensor},m1,{},{}\n", value.re, value.im);
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("frf.csv", table);
    let mean = |median: f64, cov: f64| median * cov.hypot(1.0);
    sandbox.write(
        "pipeline.yaml",
        format!(
            "parameters:
  k: {{type: lognormal, mean: {}, cov: 0.4}}
  zeta: {{type: lognormal, mean: {}, cov: 0.5}}
data: {{file: frf.csv, kind: receptance}}
model:
  type: lumped
  masses: {{m1: {MASS}, m2: {MASS}, m3: {MASS}, m4: {MASS}}}
  springs:
    - {{between: [ground, m1], stiffness: k}}
    - {{between: [m1, m2], stiffness: k}}
    - {{between: [m2, m3], stiffness: k}}
    - {{between: [m3, m4], stiffness: k}}
  loss_factor: 2 * zeta
budget: 20
posterior: {{sampler: laplace, samples: 200}}
",
            mean(1.69 * STIFFNESS, 0.4),
            mean(0.02, 0.5)
        ),
    );
    sandbox
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: f64, share: f64) {
    assert!((found.unwrap() / expected - 1.0).abs() < share, "{found:?} is not {expected}");
}

fn damping_warning(result: &RunResult) -> Option<&str> {
    let warning = result.warnings.iter().find(|warning| warning.code == "damping");
    warning.map(|warning| warning.message.as_str())
}

#[test]
fn the_table_and_the_slopes_are_those_of_the_closed_form() {
    let sandbox = chain(&chain_modes(), &[1, 2, 3, 4]);
    let summary = sandbox.ok(&["run", "pipeline.yaml", "--out", "out"]);
    let (result, page) = (sandbox.result("out"), sandbox.read("out/report.html"));
    let contents: Value = serde_json::from_str(&sandbox.read("out/report.json")).unwrap();
    assert_eq!((result.modes.len(), &result.modes_note), (4, &None));
    for (index, mode) in result.modes.iter().enumerate() {
        assert_eq!(mode.pairing, Pairing::Paired);
        assert_near(mode.measured_hz, natural_hz(index, STIFFNESS), 2e-4);
        assert_near(mode.start_hz, natural_hz(index, 1.69 * STIFFNESS), 1e-3);
        assert_near(mode.updated_hz, natural_hz(index, result.simple_reward["k"]), 2e-4);
        assert_near(mode.start_error_percent, 30.0, 0.01);
        assert!(mode.error_percent.unwrap().abs() < 0.1);
        assert_near(mode.measured_damping, DAMPING[index], 0.01);
        assert_near(mode.start_damping, 0.02, 0.01);
        assert_near(mode.updated_damping, result.simple_reward["zeta"], 0.01);
        assert_near(mode.mac, 1.0, 1e-3);
        // With equal masses and a sensor on each, the shapes are orthogonal.
        assert!(contents["mac"][index][(index + 1) % 4].as_f64().unwrap() < 1e-3);

        // The frequency goes with the root of k, and the damping with zeta alone.
        let slope = |of: &str, at: usize| contents["sensitivities"][index][of][at].as_f64();
        assert_near(slope("frequency", 0), 50.0 * 1.16f64.ln().sqrt(), 0.01);
        assert_near(slope("damping", 1), 100.0 * 1.25f64.ln().sqrt(), 0.01);
        assert!(slope("frequency", 1).unwrap().abs() + slope("damping", 0).unwrap().abs() < 0.2);

        let cell = &format!("{:.*}", if index == 0 { 4 } else { 3 }, mode.start_hz.unwrap());
        assert!(summary.contains(cell) && page.contains(cell), "{cell}\n{summary}");
    }
    assert_eq!(damping_warning(&result), None);
    assert!(page.contains("drawn from their modes") && page.contains(">MAC</text>"));
    assert!(!page.contains("FRAC") && !page.contains("mean squared residual"));
    sandbox.ok(&["report", "out"]);
    assert_eq!(sandbox.read("out/report.html"), page);

    // Errors in the modes matter far more at a peak than between two.
    let band = |hz: f64| {
        contents["channels"][3]["lines"][(10.0 * hz).round() as usize - 20]["band"][1]
            .as_f64()
            .unwrap()
    };
    assert!(band(natural_hz(1, STIFFNESS)) > 2.0 * band(10.0));
}

#[test]
fn any_method_gives_the_table_and_warns_of_a_wrong_damping() {
    let sandbox = chain(&chain_modes(), &[1]);
    let changes = [
        "parameters={k: {type: lognormal, mean: 4e4, cov: 0.01}}",
        "model.loss_factor=0.002",
        "error_model=iid",
        "surrogate=rpce_sbl",
        "budget=5",
    ];
    let result = sandbox.run("out", &changes);
    assert_eq!(result.modes.len(), 4);
    for mode in &result.modes {
        assert_eq!((mode.pairing, mode.mac), (Pairing::Paired, None));
        assert_near(mode.updated_damping, 0.001, 0.01);
    }
    let warning = damping_warning(&result).unwrap();
    assert!(warning.contains("about 0.100 %") && warning.contains("times too low"), "{warning}");
}

#[test]
fn modes_that_one_side_has_are_named() {
    use Pairing::{MeasuredOnly, ModelOnly, Paired, Weak};
    let changes = ["parameters.k.mean=4e4", "parameters.k.cov=0.01", "budget=4"];
    let pairings =
        |result: &RunResult| Vec::from_iter(result.modes.iter().map(|mode| mode.pairing));

    let mut modes = chain_modes();
    modes[2] = [8.5, 0.01, 2.0];
    let sandbox = chain(&modes, &[1, 2, 3, 4]);
    let result = sandbox.run("out", &changes);
    assert_eq!(pairings(&result), [Paired, MeasuredOnly, Paired, ModelOnly, Paired]);
    let (measured, model) = (&result.modes[1], &result.modes[3]);
    assert_near(measured.measured_hz, 8.5, 1e-3);
    assert_near(model.updated_hz, natural_hz(2, STIFFNESS), 0.01);
    assert_eq!([measured.updated_hz, measured.mac, model.measured_hz, model.mac], [None; 4]);
    let page = sandbox.read("out/report.html");
    assert!(page.contains("<td>measured only") && page.contains("<td>model only"));

    // The third mass is a node of the second mode, and nearly one in a model with uneven masses.
    let sandbox = chain(&chain_modes(), &[3]);
    let result = sandbox.run("out", &[&changes[..], &["model.masses.m4=5.02"]].concat());
    assert_eq!(pairings(&result), [Paired, Weak, Paired, Paired]);

    // A mode in a gap between bands is missing on neither side.
    let bands = "data.frequencies=[{from: 2, to: 10}, {from: 18, to: 40}]";
    let result = chain(&chain_modes(), &[1, 2]).run("out", &[&changes[..], &[bands]].concat());
    assert_eq!(pairings(&result), [Paired; 3]);
}

#[test]
fn without_a_table_the_reason_is_given() {
    let sandbox = Sandbox::two_dof();
    let result = sandbox.run("out", &DEFAULT_METHOD);
    let note = result.modes_note.unwrap();
    assert!(result.modes.is_empty() && note.contains("frequency lines"), "{note}");
    assert!(sandbox.read("out/report.html").contains(&note));
}
