//! The acquisition kernel's time per term (candidate × draw × observation), as a swarm meets it.
//!
//! The baseline is NumPy's, from the reference material if `FRFIT_REFERENCE_DATA` names it.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;
use std::time::Instant;

use frfit::ndarray::Array2;
use frfit::{
    ConfigError, MethodError, Objective, Optimizer, OptimizerConfig, Optimum, Search, Seed, Update,
};

/// The shortest time of one evaluation of the swarm, in the latest search.
static SECONDS: Mutex<Vec<f64>> = Mutex::new(Vec::new());

/// An optimizer that only times its objective.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Stopwatch {
    candidates: usize,
}

frfit::register!(Optimizer, Stopwatch, "stopwatch", "{type: stopwatch, candidates: 500}");

#[typetag::serde(name = "stopwatch")]
impl OptimizerConfig for Stopwatch {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl Optimizer for Stopwatch {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        let mut random = seed.random();
        let swarm = Array2::from_shape_simple_fn((self.candidates, search.bounds.len()), || {
            random.normal()
        });
        let time = |_| {
            let started = Instant::now();
            black_box(objective.evaluate(swarm.view())).ok();
            started.elapsed().as_secs_f64()
        };
        SECONDS.lock().unwrap().push((0..300).map(time).fold(f64::INFINITY, f64::min));
        Ok(Optimum::new(swarm.row(0).to_vec().into(), 0.0))
    }
}

fn nanoseconds_per_term(pipeline: &str, candidates: usize, draws: usize, threads: usize) -> f64 {
    let changes = [
        "budget=4".to_owned(),
        "design={type: lhs, size: 3}".to_owned(),
        "surrogate={type: rpce_sbl}".to_owned(),
        format!("acquisition={{type: ei_softplus, samples: {draws}}}"),
        format!("optimizer={{type: stopwatch, candidates: {candidates}}}"),
    ];
    let update = Update::from_pipeline(pipeline, &changes.each_ref().map(String::as_str)).unwrap();
    let terms = candidates * draws * update.problem().measurements().values().len();
    SECONDS.lock().unwrap().clear();
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(|| update.run())
        .unwrap();
    // The first search is that for the surrogate's peaks, the second the acquisition's.
    1e9 * SECONDS.lock().unwrap()[1] / terms as f64
}

fn main() {
    let cases = [
        ("two_dof", "examples/two_dof/paper.yaml", 500, 100),
        ("plate", "examples/clt_plate/pipeline.yaml", 40, 50),
    ];
    for (name, pipeline, candidates, draws) in cases {
        let [one, two] =
            [1, 2].map(|threads| nanoseconds_per_term(pipeline, candidates, draws, threads));
        println!(
            "{name}: {one:.2} ns per term on one thread, {two:.2} on two ({:.2} times as fast)",
            one / two
        );
    }
    if let Some(reference) = std::env::var_os("FRFIT_REFERENCE_DATA") {
        println!("NumPy, on one thread:");
        let script = Path::new(&reference).join("bench/ei_baseline.py");
        assert!(
            Command::new("python3")
                .arg(script)
                .env("OMP_NUM_THREADS", "1")
                .status()
                .unwrap()
                .success()
        );
    }
}
