//! Each command, used as the docs describe it.

use std::fs;

use crate::support::{Sandbox, TWO_DOF_MAP, assert_map, repository};

#[test]
fn examples_of_the_paper_find_their_map() {
    let sandbox = Sandbox::new();
    let one = sandbox.run_file(&repository("examples/two_dof/one_parameter.yaml"), "one", &[]);
    assert_map(&one, &[2.806058195410701e6], 1e-5);
    let three = sandbox.run_file(&repository("examples/two_dof/paper.yaml"), "three", &[]);
    assert_map(&three, &TWO_DOF_MAP, 2e-3);
    assert!(three.history.iter().map(|entry| entry.evaluations).eq(1..=50));
}

#[test]
fn starter_pipeline_runs_and_is_not_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init"]);
    let summary = sandbox.ok(&["run", "pipeline.yaml"]);
    assert!(summary.contains("prior mean") && summary.contains("MAP"), "{summary}");
    let result = sandbox.result("runs/pipeline");
    assert!(result.converged && result.modes.len() == 5);
    for (name, truth) in [("k1", 41e3), ("k2", 58e3), ("zeta", 0.003)] {
        let quantiles = &result.posterior[name].quantiles;
        assert!((quantiles.p05..quantiles.p95).contains(&truth), "{name}: {quantiles:?}");
    }
    sandbox.fails(2, &["init"], &["pipeline.yaml", "exists"]);
}

#[test]
fn check_prints_a_pipeline_that_checks_the_same() {
    let sandbox = Sandbox::two_dof();
    let printed = sandbox.ok(&[
        "check",
        "pipeline.yaml",
        "--set",
        "optimizer=null",
        "--set",
        "parameters.k.cov=0.125",
    ]);
    assert!(printed.contains("numerator_degree: 2") && printed.contains("cov: 0.125"), "{printed}");
    sandbox.write("printed.yaml", &printed);
    assert_eq!(sandbox.ok(&["check", "printed.yaml"]), printed);
}

#[test]
fn data_prints_what_it_reads() {
    let sandbox = Sandbox::two_dof();
    assert_eq!(sandbox.ok(&["data", "frf.csv"]), sandbox.read("frf.csv"));
}

#[test]
fn simulated_noise_is_seeded() {
    let sandbox = Sandbox::two_dof();
    let simulate = |extra: &[&str]| {
        sandbox.ok(&[&["simulate", "pipeline.yaml", "--at", "k=2.8e6,m=450,c=3e3"], extra].concat())
    };
    assert_eq!(simulate(&["--noise", "--seed", "1"]), sandbox.read("frf.csv"));
    assert_ne!(simulate(&["--noise", "--seed", "2"]), sandbox.read("frf.csv"));
    // Without noise and with hardly any prior, the run returns to the simulated point.
    sandbox.write("frf.csv", simulate(&[]));
    assert_map(&sandbox.run("out", &["error_model.precision=1e9"]), &[2.8e6, 450.0, 3e3], 1e-5);
    sandbox.fails(
        2,
        &["simulate", "pipeline.yaml", "--at", "K=1"],
        &["--at K=1", "did you mean `k`"],
    );
}

#[test]
fn plugins_lists_and_describes() {
    let sandbox = Sandbox::new();
    let list = sandbox.ok(&["plugins"]);
    assert!(frfit_core::plugins().iter().all(|plugin| list.contains(plugin.name)));
    let page = sandbox.ok(&["plugins", "rpce_sbl"]);
    assert!(
        page.contains("numerator_degree (default 2)")
            && page.contains("- physical:")
            && page.contains("Example")
    );
    sandbox.fails(2, &["plugins", "rpce_slb"], &["did you mean `rpce_sbl`"]);
}

#[test]
fn schemas_are_current() {
    for entry in fs::read_dir(repository("schemas")).unwrap() {
        let file = entry.unwrap().path();
        let name = file.file_name().unwrap().to_str().unwrap().trim_end_matches(".schema.json");
        let stored = fs::read_to_string(&file).unwrap().replace("\r\n", "\n");
        assert!(
            Sandbox::new().ok(&["schema", name]) == stored,
            "run: frfit schema {name} > {}",
            file.display()
        );
    }
}
