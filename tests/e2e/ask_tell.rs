//! `frfit ask` and `frfit tell`.

use serde_json::Value;

use crate::support::{Sandbox, TWO_DOF, TWO_DOF_MAP, assert_map};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::two_dof();
    let default_method = TWO_DOF.split("surrogate:").next().unwrap();
    sandbox.write("pipeline.yaml", default_method);
    sandbox.write("manual.yaml", default_method.replace("two_dof", "manual"));
    sandbox
}

fn ask(sandbox: &Sandbox, count: &str) -> Value {
    serde_json::from_str(&sandbox.ok(&["ask", "manual.yaml", "--count", count])).unwrap()
}

/// Solves a point into `solved.csv`, and returns its values as an argument.
fn solve(sandbox: &Sandbox, point: &Value) -> String {
    let values: Vec<String> = point["parameters"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    sandbox.ok(&["simulate", "pipeline.yaml", "--at", &values.join(","), "--out", "solved.csv"]);
    values.join(",")
}

#[test]
fn reach_the_same_result_as_run() {
    let (sandbox, mut last_words) = (sandbox(), String::new());
    while let Some(point) = ask(&sandbox, "1")["points"].get(0) {
        solve(&sandbox, point);
        last_words = sandbox.ok(&["tell", "manual.yaml", "solved.csv"]);
    }
    assert!(last_words.contains("has converged") && ask(&sandbox, "1")["stop"] == "converged");
    assert_eq!(sandbox.result("runs/manual"), sandbox.run("out", &[]));
}

#[test]
fn take_several_points_in_any_order_and_refuse_mistakes() {
    let sandbox = sandbox();
    sandbox.fails(1, &["run", "manual.yaml"], &["frfit ask"]);
    let asked = ask(&sandbox, "3");
    assert!(asked["points"].as_array().unwrap().len() == 3 && ask(&sandbox, "3") == asked);
    solve(&sandbox, &asked["points"][2]);
    sandbox.fails(2, &["tell", "manual.yaml", "solved.csv"], &["--id", "open: 1, 2, 3"]);
    sandbox.ok(&["tell", "manual.yaml", "--id", "3", "solved.csv"]);
    sandbox.fails(2, &["tell", "manual.yaml", "--id", "3", "solved.csv"], &["not open"]);
    sandbox.edit("solved.csv", "\n10.0,", "\n9.0,");
    sandbox.fails(2, &["tell", "manual.yaml", "--id", "1", "solved.csv"], &["solved.csv", "10 Hz"]);
    sandbox.ok(&["tell", "manual.yaml", "--id", "2", "--failed", "the mesh broke"]);
    assert_eq!(sandbox.result("runs/manual").failures[0].error, "the mesh broke");
    assert_eq!(ask(&sandbox, "1")["points"][0], asked["points"][0]);
}

#[test]
fn import_solves_made_elsewhere() {
    let sandbox = sandbox();
    let at =
        solve(&sandbox, &serde_json::json!({"parameters": {"k": 3e6, "m": 420.0, "c": 2500.0}}));
    sandbox.fails(
        2,
        &["tell", "pipeline.yaml", "--at", "k=3e6", "solved.csv"],
        &["`m` has no value"],
    );
    let earlier = sandbox.run("earlier", &["budget=4", "model.mass=1*m"]);
    for _ in 0..2 {
        sandbox.ok(&["tell", "pipeline.yaml", "--out", "out", "--from", "earlier"]);
        sandbox.ok(&["tell", "pipeline.yaml", "--out", "out", "--at", &at, "solved.csv"]);
    }
    assert_eq!(sandbox.result("out").evaluations, earlier.evaluations + 1);
    assert_map(&sandbox.run("out", &[]), &TWO_DOF_MAP, 1e-4);
}
