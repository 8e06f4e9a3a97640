//! The default method stops by itself, and says so when it should not be trusted.

use frfit::{
    Complex64, ModelConfig, ModelSetting, Physical, RunResult, Seed, SolveContext, StopReason,
    Update,
};

use crate::support::{DEFAULT_METHOD, Sandbox, TWO_DOF_MAP, assert_map};

fn codes(result: &RunResult) -> Vec<&str> {
    result.warnings.iter().map(|warning| warning.code.as_str()).collect()
}

#[test]
fn stops_soon_after_the_map_is_found() {
    let result = Sandbox::two_dof().run("out", &DEFAULT_METHOD);
    assert!(result.stop == StopReason::Converged && result.converged && result.evaluations <= 8);
    assert!(!codes(&result).contains(&"unconverged") && !codes(&result).contains(&"misfit"));
    assert_map(&result, &TWO_DOF_MAP, 1e-5);
}

#[test]
fn short_budget_is_reported() {
    let sandbox = Sandbox::two_dof();
    let summary = sandbox.ok(&[
        "run",
        "pipeline.yaml",
        "--out",
        "out",
        "--set",
        "budget=8",
        "--set",
        "stop=converged",
    ]);
    let result = sandbox.result("out");
    assert!(
        summary.contains("has not converged")
            && codes(&result).contains(&"unconverged")
            && !result.converged
    );
}

#[test]
fn model_that_cannot_match_is_reported() {
    let result = Sandbox::two_dof()
        .run("out", &[&DEFAULT_METHOD[..], &["error_model.precision=1e4", "budget=60"]].concat());
    assert!(
        result.stop == StopReason::PoorFit
            && !result.converged
            && codes(&result).contains(&"misfit")
    );
}

#[test]
fn looser_tolerances_stop_sooner() {
    let solves = |stop: &str| {
        let changes = ["surrogate=rational_kernel", "budget=60", stop];
        let result = Sandbox::two_dof().run("out", &[&DEFAULT_METHOD[..], &changes].concat());
        assert!(result.converged, "{stop}");
        result.evaluations
    };
    let loose = solves("stop={type: converged, deviations: 1, share: 0.1}");
    assert!(loose < solves("stop={type: converged, deviations: 1e-3, share: 1e-5}"));
}

/// A rule as an outside crate would write it.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
struct GoodEnough {
    misfit: f64,
}

#[typetag::serde(name = "good_enough")]
impl frfit::TerminationConfig for GoodEnough {
    fn build(&self) -> Result<Box<dyn frfit::Termination>, frfit::ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl frfit::Termination for GoodEnough {
    fn should_stop(&self, progress: &frfit::Progress<'_>) -> bool {
        progress.history.last().is_some_and(|estimate| estimate.misfit < self.misfit)
    }
}

#[test]
fn outside_rule_ends_a_run_but_cannot_call_it_converged() {
    let update = Update::from_pipeline(Sandbox::two_dof().path("pipeline.yaml"), &[]).unwrap();
    let mut method = frfit::default_method();
    method.termination = Some(GoodEnough { misfit: 2.0 }.into());
    let model = frfit::models::TwoDof::default();
    let result =
        Update::new(update.problem().clone(), model, &method, 60, 1).unwrap().run().unwrap();
    assert!(result.stop == StopReason::Rule && result.misfit.unwrap() < 2.0);
    assert!(!result.converged && codes(&result).contains(&"unconverged"));
}

#[test]
fn poor_fit_is_restarted_unless_that_is_off() {
    let solves = |restarts: &str| {
        let changes =
            ["surrogate=rational_kernel", "error_model.precision=1e4", "budget=90", restarts];
        Sandbox::two_dof().run("out", &[&DEFAULT_METHOD[..], &changes].concat()).evaluations
    };
    assert!(solves("restarts=0") + 4 < solves("restarts=2"));
}

#[test]
fn every_budget_gives_one_verdict_through_a_restart() {
    let poor = ["surrogate=rational_kernel", "error_model.precision=1e4"];
    let sandbox = Sandbox::two_dof();
    let whole = sandbox.run("whole", &[&DEFAULT_METHOD[..], &poor, &["budget=90"]].concat());
    for budget in (8..whole.evaluations).step_by(3) {
        let (out, budget) = (format!("out{budget}"), format!("budget={budget}"));
        let result = sandbox.run(&out, &[&DEFAULT_METHOD[..], &poor, &[&budget]].concat());
        assert_eq!(
            result.stop == StopReason::Budget,
            codes(&result).contains(&"unconverged"),
            "{budget}"
        );
    }
}

#[test]
fn rough_posterior_gets_its_solves_unasked() {
    let run = |stop: &str| {
        let changes = ["surrogate=rational_kernel", "budget=60", stop];
        Sandbox::two_dof().run("out", &[&DEFAULT_METHOD[..], &changes].concat())
    };
    let rough = run("stop={type: converged, surrogate_error: 1e9}");
    let limit = 0.5 * rough.surrogate_error.unwrap();
    let mended = run(&format!("stop={{type: converged, surrogate_error: {limit}}}"));
    assert!(mended.converged && mended.evaluations > rough.evaluations);
    assert!(mended.surrogate_error.unwrap() < limit && !codes(&mended).contains(&"poor_surrogate"));
}

/// The default method on the two masses, with each response passed through `spoil`.
fn run_with(spoil: fn(Complex64, &Physical) -> Complex64) -> RunResult {
    let sandbox = Sandbox::two_dof();
    let problem =
        Update::from_pipeline(sandbox.path("pipeline.yaml"), &[]).unwrap().problem().clone();
    let (measured, folder) = (problem.measurements(), std::path::Path::new(""));
    let setting = ModelSetting::new(
        problem.space().names(),
        measured.observations(),
        measured.kind(),
        folder,
    );
    let exact = frfit::models::TwoDof::default().build(&setting).unwrap();
    let model = move |x: &Physical| {
        Ok(exact.solve(x, &SolveContext::new(folder))?.into_iter().map(|y| spoil(y, x)).collect())
    };
    Update::of_function(problem, model, &frfit::default_method(), 60, 1).unwrap().run().unwrap()
}

#[test]
fn solver_with_five_digits_converges() {
    let result = run_with(|y, _| {
        let [re, im] = [y.re, y.im].map(|part| format!("{part:.4e}").parse().unwrap());
        Complex64::new(re, im)
    });
    assert!(result.converged && result.evaluations <= 15, "{}", result.evaluations);
    assert_map(&result, &TWO_DOF_MAP, 1e-3);
}

#[test]
fn solver_with_noise_that_no_digit_shows_converges() {
    let result = run_with(|y, x| {
        y * (1.0 + 1e-5 * Seed::new(y.re.to_bits() ^ x[0].to_bits()).random().complex_normal())
    });
    assert!(result.converged, "{}", result.evaluations);
    assert_map(&result, &TWO_DOF_MAP, 2e-3);
}

#[test]
fn optimizer_on_the_model_itself_finds_the_map() {
    let result = Sandbox::two_dof().run(
        "out",
        &["surrogate=none", "optimizer={type: multi_start, samples: 0}", "budget=1000"],
    );
    assert_eq!(result.stop, StopReason::Converged);
    assert_map(&result, &TWO_DOF_MAP, 1e-6);
}
