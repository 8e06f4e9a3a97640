//! Carrying on from a run folder.

use std::fs;

use crate::support::{Sandbox, TWO_DOF_MAP, assert_map, repository};

#[test]
fn raised_budget_ends_like_an_unbroken_run() {
    let sandbox = Sandbox::two_dof();
    sandbox.run("broken", &["budget=12"]);
    assert_eq!(sandbox.run("broken", &[]), sandbox.run("whole", &[]));
    assert_eq!(sandbox.read("broken/solves.jsonl"), sandbox.read("whole/solves.jsonl"));
}

#[test]
fn solves_of_another_model_are_refused() {
    let sandbox = Sandbox::two_dof();
    sandbox.run("out", &["budget=3"]);
    for (change, cause) in [
        ("model.mass=2*m", "`mass` has changed"),
        ("data.frequencies=[10]", "observation points"),
        ("data.kind=mobility", "kind"),
    ] {
        sandbox.fails(
            2,
            &["run", "pipeline.yaml", "--out", "out", "--set", change],
            &[cause, "--out"],
        );
    }
}

#[test]
fn folder_of_format_1_opens() {
    let sandbox = Sandbox::two_dof();
    for name in ["solves.jsonl", "result.json"] {
        sandbox.write(
            &format!("out/{name}"),
            fs::read(repository("tests/fixtures/format1").join(name)).unwrap(),
        );
    }
    let (stored, journal) = (sandbox.result("out"), sandbox.read("out/solves.jsonl"));
    let result = sandbox.run("out", &[]);
    assert!(sandbox.read("out/solves.jsonl").starts_with(&journal));
    assert_eq!(result.history[stored.history.len() - 1].simple_reward, stored.simple_reward);
    assert_map(&result, &TWO_DOF_MAP, 1e-4);
}
