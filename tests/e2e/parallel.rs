//! Several solves at once.

use std::path::Path;

use frfit::{Engine, ModelConfig, ModelSetting, Next, Physical, Solve, SolveContext, Update};

use crate::support::{Sandbox, TWO_DOF_MAP, assert_map, scripted};

#[test]
fn four_jobs_run_side_by_side_and_all_are_counted() {
    // The first four solves wait for one another.
    let sandbox =
        scripted("while len((home / 'calls.log').read_text().splitlines()) < 4: time.sleep(0.01)");
    sandbox.ok(&[
        "run",
        "pipeline.yaml",
        "--out",
        "out",
        "--jobs",
        "4",
        "--set",
        "model.timeout_s=100",
    ]);
    let result = sandbox.result("out");
    assert!(
        result.converged && result.failures.is_empty() && result.evaluations == sandbox.calls()
    );
    assert_map(&result, &TWO_DOF_MAP, 1e-4);
}

/// The rounds of `jobs` equally long solves that the engine takes to stop.
fn rounds(method: &frfit::Method, jobs: usize) -> usize {
    let sandbox = Sandbox::two_dof();
    let problem =
        Update::from_pipeline(sandbox.path("pipeline.yaml"), &[]).unwrap().problem().clone();
    let measured = problem.measurements();
    let setting = ModelSetting::new(
        problem.space().names(),
        measured.observations(),
        measured.kind(),
        Path::new(""),
    );
    let model = frfit::models::TwoDof::default().build(&setting).unwrap();
    let mut engine = Engine::new(problem.clone(), method, 80, 1).unwrap();
    for round in 0.. {
        let mut pending: Vec<Physical> = Vec::new();
        while let (true, Next::Solve(point)) =
            (pending.len() < jobs, engine.ask_beside(&pending).unwrap())
        {
            pending.push(point);
        }
        if pending.is_empty() {
            assert!(engine.settled());
            return round;
        }
        for point in pending {
            engine
                .tell(Solve::new(
                    point.clone(),
                    model.solve(&point, &SolveContext::new(Path::new(""))),
                ))
                .unwrap();
        }
    }
    unreachable!("the budget ends the run")
}

#[test]
fn proposals_allow_for_the_pending_ones() {
    let mut local = frfit::default_method();
    local.surrogate = frfit::surrogates::RationalKernel::default().into();
    for method in [frfit::default_method(), local] {
        let (serial, parallel) = (rounds(&method, 1), rounds(&method, 4));
        assert!(2 * parallel <= serial, "{parallel} rounds against {serial}");
    }
}
