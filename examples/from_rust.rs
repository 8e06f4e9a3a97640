//! Identifies a spring from three synthetic measurements, without a pipeline file.

use frfit::error_models::Iid;
use frfit::priors::Lognormal;
use frfit::{Complex64, FrfKind, Measurements, Observation, ParameterSpace, Physical};
use frfit::{PriorConfig, Problem, Update};

fn main() -> Result<(), frfit::Error> {
    let lines = [4.0, 5.0, 6.0];
    let receptance = |k: f64, hz: f64| {
        1.0 / (Complex64::new(k, 0.05 * k) - 2.0 * (std::f64::consts::TAU * hz).powi(2))
    };
    let rows = lines.map(|hz| (Observation::new(hz, "tip", "tip"), receptance(1700.0, hz)));
    let measurements = Measurements::new(FrfKind::Receptance, rows)?;
    let space = ParameterSpace::new([("k", Lognormal::new(2000.0, 0.2).build()?)])?;
    let problem = Problem::new(space, measurements, &Iid::new(200.0))?;

    let model = move |x: &Physical| Ok(lines.map(|hz| receptance(x[0], hz)).to_vec());
    let (budget, seed) = (12, 1);
    let result =
        Update::of_function(problem, model, &frfit::default_method(), budget, seed)?.run()?;

    println!("k = {:.0} after {} solves", result.map["k"], result.evaluations);
    assert!((result.map["k"] - 1700.0).abs() < 10.0);
    Ok(())
}

#[test]
fn finds_the_stiffness() -> Result<(), frfit::Error> {
    main()
}
