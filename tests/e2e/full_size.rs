//! Structures with many lightly damped modes, measured at every line.

use frfit::RunResult;
use serde_json::json;

use crate::support::Sandbox;

const MASSES: usize = 16;
const TRUTH: [(&str, f64); 5] =
    [("k0", 1.17e5), ("k1", 0.86e5), ("ground", 2.4e4), ("m", 1.1), ("loss", 0.008)];

/// A closed ring of masses on springs to the ground, with synthetic data. The mass `m` is at `n5`
/// alone, which splits each pair of modes, or else everywhere, which leaves them repeated.
fn ring(is_symmetric: bool) -> Sandbox {
    let name = |at: usize| format!("n{}", at % MASSES);
    let mass = |at: usize| if is_symmetric || at == 5 { json!("m") } else { json!(1.0) };
    let springs = (0..MASSES).flat_map(|at| {
        [
            json!({"between": [name(at), name(at + 1)], "stiffness": format!("k{}", at % 2)}),
            json!({"between": ["ground", name(at)], "stiffness": "ground"}),
        ]
    });
    let prior = |mean: f64, cov: f64| json!({"type": "lognormal", "mean": mean, "cov": cov});
    let pipeline = json!({
        "parameters": {
            "k0": prior(1.1e5, 0.1), "k1": prior(0.8e5, 0.1), "ground": prior(2e4, 0.2),
            "m": prior(1.2, 0.08), "loss": prior(0.01, 0.3),
        },
        "data": {
            "file": "frf.csv", "kind": "accelerance", "responses": ["n0", "n3", "n9"], "references": ["n0"],
            "frequencies": [{"from": 15, "to": 110, "step": 0.2}],
        },
        "model": {
            "type": "lumped", "springs": Vec::from_iter(springs), "loss_factor": "loss",
            "masses": serde_json::Map::from_iter((0..MASSES).map(|at| (name(at), mass(at)))),
        },
        "error_model": {"type": "iid", "precision": 200},
        "budget": 40,
        "posterior": {"sampler": "laplace", "samples": 200},
    });
    let sandbox = Sandbox::new();
    sandbox.write("pipeline.yaml", pipeline.to_string());
    let at = TRUTH.map(|(name, value)| format!("{name}={value}")).join(",");
    sandbox.write("frf.csv", sandbox.ok(&["simulate", "pipeline.yaml", "--at", &at, "--noise"]));
    sandbox
}

fn assert_holds_the_truth(result: &RunResult, most_solves: usize) {
    assert!(result.converged && result.evaluations <= most_solves, "{result:?}");
    for (name, truth) in TRUTH {
        let (map, sd) = (result.map[name], result.posterior[name].sd);
        assert!((map - truth).abs() < 4.0 * sd && sd < 0.12 * truth, "{name}: {map} ± {sd}");
    }
}

#[test]
fn close_and_repeated_modes_are_fitted_in_few_solves() {
    for is_symmetric in [false, true] {
        let sandbox = ring(is_symmetric);
        assert_holds_the_truth(&sandbox.run("lines", &[]), 24);
        assert_holds_the_truth(&sandbox.run("modes", &["error_model=null"]), 30);
    }
}

#[test]
fn surrogates_that_sit_out_are_named() {
    let sandbox = ring(false);
    let notes = sandbox.run("out", &["budget=8"]).surrogate_notes.join(" ");
    assert!(notes.starts_with("`matrix_interpolation` gave the MAP."), "{notes}");
    for name in ["pole_tracking", "reduced_model", "rational_kernel"] {
        assert!(notes.contains(&format!("`{name}` sat out: ")), "{notes}");
        assert!(sandbox.read("out/report.html").contains(&format!("{name}</code> sat out: ")));
    }
    // Modes that cross at the band's edge mislead the matrices, and tracking them is cheap.
    let notes = sandbox.run("modes", &["budget=8", "error_model=null"]).surrogate_notes.join(" ");
    assert!(notes.contains("`reduced_model` sat out"), "{notes}");
    assert!(!notes.contains("`pole_tracking` sat out"), "{notes}");
}

#[test]
fn a_run_ends_alike_whole_from_its_checkpoint_and_from_its_journal() {
    let frame = Sandbox::two_dof();
    let defaults = ["design=null", "surrogate=null", "acquisition=null", "optimizer=null"];
    for (sandbox, changes) in
        [(&ring(false), &[][..]), (&ring(false), &["error_model=null"]), (&frame, &defaults)]
    {
        let run = |out, budget| sandbox.run(out, &[changes, &[budget]].concat());
        let whole = run("whole", "budget=9");
        run("kept", "budget=7");
        run("lost", "budget=7");
        std::fs::remove_file(sandbox.path("lost/checkpoint.bin")).unwrap();
        assert_eq!([run("kept", "budget=9"), run("lost", "budget=9")], [whole.clone(), whole]);
    }
}
