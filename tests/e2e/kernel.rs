//! The acquisition's inner loop, by counts of its work.

use std::sync::{Arc, Mutex};

use frfit::acquisitions::EiSoftplus;
use frfit::designs::LatinHypercube;
use frfit::error_models::{FrequencyCorrelated, Iid};
use frfit::models::TwoDof;
use frfit::surrogates::RpceSbl;
use frfit::{
    ConfigError, ErrorModelConfig, Method, MethodError, Objective, Optimizer, OptimizerConfig,
    Optimum, ParameterSpace, PriorConfig, Problem, Search, Seed, Update,
};

use crate::support::repository;

/// Counts the allocations of one evaluation of a small swarm, and of a large one, in each search.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
struct Counter {
    #[serde(skip)]
    searches: Arc<Mutex<Vec<[u64; 2]>>>,
}

#[typetag::serde(name = "counter")]
impl OptimizerConfig for Counter {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl Optimizer for Counter {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        // The first evaluation sizes the buffers.
        let [_, small, large] = [2000, 50, 2000].map(|size| {
            let swarm = seed.random().normals((size, search.bounds.len()));
            allocation_counter::measure(|| drop(objective.evaluate(swarm.view()).unwrap()))
                .count_total
        });
        self.searches.lock().unwrap().push([small, large]);
        Ok(Optimum::new(vec![0.5; search.bounds.len()].into(), 0.0))
    }
}

#[test]
fn scoring_allocates_only_its_result() {
    let example = Update::from_pipeline(repository("examples/two_dof/paper.yaml"), &[]).unwrap();
    let correlated = FrequencyCorrelated::new(0.1, 0.1, 5.0, 0.8);
    let cases: [(&dyn ErrorModelConfig, usize); 3] =
        [(&Iid::new(100.0), 100), (&correlated, 50), (&correlated, 4)];
    // Allocations are counted per thread.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (error_model, samples) in cases {
        let priors = [("k", 4e6), ("m", 300.0), ("c", 2e3)]
            .map(|(name, mean)| (name, frfit::priors::Lognormal::new(mean, 0.2).build().unwrap()));
        let measurements = example.problem().measurements().clone();
        let problem =
            Problem::new(ParameterSpace::new(priors).unwrap(), measurements, error_model).unwrap();
        let (mut acquisition, counter) = (EiSoftplus::default(), Counter::default());
        acquisition.samples = samples;
        let method =
            Method::new(LatinHypercube::new(7), RpceSbl::default(), acquisition, counter.clone());
        let update = Update::new(problem, TwoDof::default(), &method, 8, 1).unwrap();
        pool.install(|| update.run()).unwrap();
        // The first search is that for the surrogate's peaks, the second the acquisition's.
        assert_eq!(counter.searches.lock().unwrap()[1], [1, 1], "{error_model:?}");
    }
}
