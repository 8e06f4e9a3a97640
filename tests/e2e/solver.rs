//! The `command` model, with a solver in Python.

use std::fs;

use crate::support::{Sandbox, TWO_DOF_MAP, assert_map, repository};

const MODEL: &str = r#"model={type: command, run: [python3, "{dir}/solver.py", "{input}", "{output}"], kind: receptance}"#;
const RUN: [&str; 6] = ["run", "pipeline.yaml", "--out", "out", "--set", MODEL];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::two_dof();
    fs::copy(repository("examples/python_solver/solver.py"), sandbox.path("solver.py")).unwrap();
    sandbox
}

#[test]
fn example_finds_the_map() {
    let result =
        Sandbox::new().run_file(&repository("examples/python_solver/pipeline.yaml"), "out", &[]);
    assert_map(&result, &TWO_DOF_MAP, 1e-3);
}

#[test]
fn changed_script_is_noticed() {
    let sandbox = sandbox();
    sandbox.run("out", &[MODEL, "budget=2"]);
    assert!(!sandbox.path("out/solves").exists());
    sandbox.run("out", &[MODEL, "budget=3", "model.timeout_s=100"]);
    sandbox.edit("solver.py", "import csv", "import csv  # changed");
    sandbox.fails(2, &RUN, &["solver.py has changed"]);
}

#[test]
fn solver_that_never_works_is_quoted_and_can_be_mended() {
    let sandbox = sandbox();
    let script = sandbox.read("solver.py");
    for (broken, cause) in [
        ("raise SystemExit('mesh is distorted')", "mesh is distorted"),
        ("pass", "wrote nothing"),
        (
            "import sys; open(sys.argv[2], \
             'w').write('frequency_hz,response,reference,real,imag\\n10,2,1,1,1')",
            "no value for",
        ),
    ] {
        sandbox.write("solver.py", broken);
        sandbox.fails(1, &RUN, &["no solve succeeded", cause]);
        assert!(sandbox.path("out/solves/0001/solver.log").exists());
    }
    sandbox.write("solver.py", "import time; time.sleep(600)");
    sandbox.fails(1, &[&RUN[..], &["--set", "model.timeout_s=0.05"]].concat(), &["did not finish"]);
    sandbox.write("solver.py", script);
    assert_eq!(sandbox.run("out", &[MODEL, "budget=2"]).failures, []);
}

#[test]
#[cfg(target_os = "linux")]
fn timeout_ends_the_solvers_children_too() {
    let sandbox = Sandbox::two_dof();
    let model = r#"model={type: command, run: [sh, -c, 'sleep 600 & echo $! > "$0"; wait', "{dir}/child"], timeout_s: 0.5}"#;
    sandbox.fails(1, &["simulate", "pipeline.yaml", "--set", model], &["did not finish in 0.5 s"]);
    crate::support::wait_until(|| crate::support::has_ended(&sandbox.read("child")));
}
