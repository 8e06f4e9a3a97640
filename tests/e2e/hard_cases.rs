//! Results that must not depend on threads or units, and runs at the edge of the numerics.

use frfit::error_models::Iid;
use frfit::priors::{Lognormal, Normal, Uniform};
use frfit::surrogates::RpceSbl;
use frfit::{
    Complex64, Engine, FrfKind, Measurements, Next, Observation, ParameterSpace, Physical,
};
use frfit::{PriorConfig, Problem, Solve, Update};

use crate::support::{DEFAULT_METHOD, Sandbox, TWO_DOF_MAP, assert_map};

/// Changes to the test pipeline that give each method under test.
const METHODS: [&[&str]; 2] = [&[], &DEFAULT_METHOD];

#[test]
fn threads_change_no_digit() {
    for method in METHODS {
        let [one, two] = ["1", "2"].map(|threads| {
            let sandbox = Sandbox::two_dof();
            let mut command = sandbox.command(&["run", "pipeline.yaml", "--out", "out"]);
            command
                .args(method.iter().flat_map(|change| ["--set", change]))
                .env("RAYON_NUM_THREADS", threads);
            assert!(command.output().unwrap().status.success());
            sandbox.read("out/result.json")
        });
        assert!(one == two, "{method:?}");
    }
}

#[test]
fn units_do_not_change_the_map() {
    let rescaled = [
        "parameters.k.mean=2e11",
        "parameters.c.mean=1e-9",
        "model={type: two_dof, stiffness: k * 2e-5 * 1e12, mass: m * 1e12, damping: c * 2e12 * \
         1e12}",
    ];
    for method in METHODS {
        let sandbox = Sandbox::two_dof();
        let scale = |row: &str| {
            row.split(',')
                .enumerate()
                .map(|(i, cell)| {
                    if i < 3 {
                        cell.to_owned()
                    } else {
                        (cell.parse::<f64>().unwrap() * 1e-12).to_string()
                    }
                })
                .collect::<Vec<_>>()
                .join(",")
        };
        let data = sandbox.read("frf.csv");
        let (header, rows) = data.split_once('\n').unwrap();
        sandbox.write(
            "frf.csv",
            format!("{header}\n{}", rows.lines().map(scale).collect::<Vec<_>>().join("\n")),
        );
        let [k, m, c] = TWO_DOF_MAP;
        assert_map(
            &sandbox.run("out", &[method, &rescaled].concat()),
            &[k / 2e-5, m, c / 2e12],
            1e-4,
        );
    }
}

#[test]
fn parameter_without_effect_ends_at_its_prior_mode() {
    for method in METHODS {
        let changes =
            [method, &["parameters.idle={type: lognormal, mean: 1, cov: 0.5}", "budget=36"]]
                .concat();
        let expected = [&TWO_DOF_MAP[..], &[1.25f64.powf(-1.5)]].concat();
        assert_map(&Sandbox::two_dof().run("out", &changes), &expected, 1e-3);
    }
}

#[test]
fn optimum_on_a_bound_is_reached() {
    let bounded = [
        "parameters.c={type: uniform, lower: 500, upper: 1500}",
        "parameters.m={type: truncated_normal, mean: 300, sd: 60, upper: 350}",
    ];
    for method in METHODS {
        let result = Sandbox::two_dof().run("out", &[method, &bounded].concat());
        assert!(
            (result.map["c"] - 1500.0).abs() < 1e-6 && (result.map["m"] - 350.0).abs() < 1e-6,
            "{:?}",
            result.map
        );
    }
}

#[test]
fn run_from_one_point_to_far_past_convergence() {
    for method in METHODS {
        let changes =
            [method, &["design={type: random, size: 1}", "budget=90", "stop=budget"]].concat();
        assert_map(&Sandbox::two_dof().run("out", &changes), &TWO_DOF_MAP, 1e-4);
    }
    let literal = [
        "acquisition.step_aside=false",
        "surrogate.update=direct",
        "surrogate.surrogate_error=false",
        "budget=60",
    ];
    assert_map(&Sandbox::two_dof().run("out", &literal), &TWO_DOF_MAP, 1e-4);
}

/// One observation whose log-amplitude is the sum of the parameters, measured as 1 ± 0.1.
fn linear_problem(space: ParameterSpace) -> (Problem, impl Fn(&Physical) -> frfit::Outcome + Copy) {
    let rows = [(Observation::new(1.0, "a", "a"), Complex64::from(1f64.exp()))];
    let measurements = Measurements::new(FrfKind::Receptance, rows).unwrap();
    let model = |x: &Physical| Ok(vec![Complex64::from(x.iter().sum::<f64>().exp())]);
    (Problem::new(space, measurements, &Iid::new(50.0)).unwrap(), model)
}

#[test]
fn correlated_prior_gives_the_closed_form_map() {
    let priors = [("a", Normal::new(0.0, 0.2)), ("b", Normal::new(0.0, 0.1))];
    let space =
        ParameterSpace::new(priors.map(|(name, prior)| (name, prior.build().unwrap()))).unwrap();
    let (problem, model) = linear_problem(space.correlated([("a", "b", 0.5)]).unwrap());
    let result = Update::of_function(problem, model, &frfit::default_method(), 25, 1)
        .unwrap()
        .run()
        .unwrap();
    // The covariance of each with the sum, over the variance of the measured sum.
    assert_map(&result, &[0.05 / 0.08, 0.02 / 0.08], 1e-3);
}

#[test]
fn points_that_nearly_coincide_do_no_harm() {
    let mut paper = frfit::default_method();
    (paper.surrogate, paper.acquisition) =
        (RpceSbl::default().into(), frfit::acquisitions::EiSoftplus::default().into());
    for method in [frfit::default_method(), paper] {
        let priors = [
            ("a", Lognormal::new(0.5, 0.3).build().unwrap()),
            ("b", Uniform::new(0.0, 1.0).build().unwrap()),
        ];
        let (problem, model) = linear_problem(ParameterSpace::new(priors).unwrap());
        let mut engine = Engine::new(problem, &method, 30, 1).unwrap();
        for offset in [0.0, 1e-12, 2e-12, 0.0, -1e-12, 3e-12] {
            let point = Physical::from(vec![0.4 + offset, 0.3 - offset]);
            engine.tell(Solve::new(point.clone(), model(&point))).unwrap();
        }
        while let Next::Solve(point) = engine.ask().unwrap() {
            engine.tell(Solve::new(point.clone(), model(&point))).unwrap();
        }
        // `b` takes up the misfit for free, so `a` ends at its prior mode.
        let map = &engine.history().last().unwrap().map;
        let mode = 0.5 * 1.09f64.powf(-1.5);
        assert!((map[0] - mode).abs() < 2e-3 && (map[0] + map[1] - 1.0).abs() < 2e-3, "{map:?}");
    }
}
