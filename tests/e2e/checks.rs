//! Each warning comes when its cause is there, and not otherwise.

use frfit::Complex64;

use crate::support::{Sandbox, values};

const PIPELINE: &str = "\
parameters:
  k: {type: lognormal, mean: 4e4, cov: 0.1}
data: {file: frf.csv, kind: accelerance, responses: [a, b], references: [a], frequencies: [{from: 4, to: 30, step: 1}]}
model:
  type: lumped
  masses: {a: 5, b: 4}
  springs: [{between: [ground, a], stiffness: k}, {between: [a, b], stiffness: 4e4}]
  loss_factor: 0.06
error_model: {type: iid, precision: 200}
budget: 40
";

/// The warnings' codes, after `spoil` has changed each synthetic value, given its row.
fn codes(changes: &[&str], spoil: impl Fn(usize, Complex64) -> Complex64) -> Vec<String> {
    let sandbox = Sandbox::new();
    sandbox.write("pipeline.yaml", PIPELINE);
    let table = sandbox.ok(&["simulate", "pipeline.yaml", "--at", "k=4.3e4", "--noise"]);
    let row = |(row, (line, value)): (usize, (&str, Complex64))| {
        let value = spoil(row, value);
        format!("{},{},{}\n", line.rsplitn(3, ',').last().unwrap(), value.re, value.im)
    };
    let rows: String = table.lines().skip(1).zip(values(&table)).enumerate().map(row).collect();
    sandbox.write("frf.csv", format!("frequency_hz,response,reference,real,imag\n{rows}"));
    sandbox.run("out", changes).warnings.into_iter().map(|warning| warning.code).collect()
}

#[test]
fn a_sound_update_draws_no_warning() {
    assert_eq!(codes(&[], |_, value| value), [""; 0]);
    assert_eq!(codes(&["error_model=null"], |_, value| value), [""; 0]);
}

#[test]
fn parameters_that_the_data_does_not_settle_are_named() {
    let cases: [(&str, &[&str]); 5] = [
        (
            "uninformed",
            &["parameters.x={type: normal, mean: 1, sd: 0.1}", "model.loss_factor=0.06 + 1e-4 * x"],
        ),
        (
            "trade_off",
            &[
                "parameters.x={type: lognormal, mean: 1, cov: 0.1}",
                "model.springs.0.stiffness=k * x",
            ],
        ),
        ("on_bound", &["parameters.k={type: uniform, lower: 3e4, upper: 4.28e4}"]),
        ("prior_tail", &["parameters.k={type: lognormal, mean: 4e4, cov: 0.015}"]),
        (
            "other_peak",
            &[
                "parameters.k={type: normal, mean: 0.1, sd: 1}",
                "model.springs.0.stiffness=4e4 + 3e3 * k^2",
                "surrogate={type: rpce_sbl}",
                "design={type: lhs, size: 12}",
            ],
        ),
    ];
    for (code, changes) in cases {
        assert_eq!(codes(changes, |_, value| value), [code]);
    }
}

#[test]
fn residuals_and_conventions_at_odds_with_the_model_are_named() {
    let has = |code: &str, found: Vec<String>| {
        assert!(found.iter().any(|other| other == code), "no {code} in {found:?}")
    };
    has("large_residuals", codes(&["error_model.precision=550"], |_, value| value));
    has(
        "correlated_residuals",
        codes(&["error_model={type: iid}"], |row, value| {
            value * (0.2 * (0.15 * row as f64).sin()).exp()
        }),
    );
    has("scale", codes(&[], |_, value| value * 1000.0));
    has("phase_convention", codes(&[], |_, value| value.conj()));
    has("reversed", codes(&[], |_, value| -value));
}
