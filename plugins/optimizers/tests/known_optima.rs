//! Every optimizer on functions whose maximum is known.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};

use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use frfit_core::{MethodError, Objective, OptimizerConfig, Optimum, Search, Seed};
use frfit_optimizers::{DifferentialEvolution, MultiStart, ParticleSwarm};

type Function = fn(ArrayView1<'_, f64>) -> f64;

struct Counted(Function, AtomicUsize);

impl Objective for Counted {
    fn evaluate(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> {
        assert!(points.iter().all(|u| u.abs() <= 5.0), "left the bounds");
        self.1.fetch_add(points.nrows(), Ordering::Relaxed);
        Ok(points.map_axis(Axis(1), self.0))
    }
}

fn optimizers() -> Vec<Box<dyn OptimizerConfig>> {
    vec![
        Box::new(ParticleSwarm::default()),
        Box::new(DifferentialEvolution::default()),
        Box::new(MultiStart::default()),
    ]
}

/// The optimum in two dimensions, and the evaluations spent.
fn maximize(config: &dyn OptimizerConfig, function: Function, seed: u64) -> (Optimum, usize) {
    let objective = Counted(function, AtomicUsize::new(0));
    let starts = Array2::zeros((0, 2));
    let search = Search::new(&[(-5.0, 5.0); 2], starts.view());
    let optimum = config.build().unwrap().maximize(&objective, &search, Seed::new(seed)).unwrap();
    (optimum, objective.1.into_inner())
}

#[test]
fn finds_the_highest_of_many_peaks() {
    let rastrigin: Function =
        |u| u.iter().map(|u| 3.0 * (TAU * (u - 1.3)).cos() - (u - 1.3).powi(2)).sum();
    for config in optimizers() {
        for seed in 0..5 {
            let (optimum, _) = maximize(config.as_ref(), rastrigin, seed);
            assert!(
                optimum.point.iter().all(|u| (u - 1.3).abs() < 1e-3),
                "{config:?}: {optimum:?}"
            );
        }
    }
}

#[test]
fn reaches_a_bound_beside_a_region_without_values() {
    let slope: Function =
        |u| if u[1] < 0.0 { f64::NEG_INFINITY } else { u[0] - (u[1] - 2.0).powi(2) };
    for config in optimizers() {
        let (optimum, _) = maximize(config.as_ref(), slope, 1);
        assert!((optimum.value - 5.0).abs() < 1e-4, "{config:?}: {optimum:?}");
    }
}

#[test]
fn swarm_stalls_on_a_flat_objective() {
    let swarm = ParticleSwarm::default();
    let (_, evaluations) = maximize(&swarm, |_| 0.0, 1);
    assert_eq!(evaluations, swarm.particles * (swarm.stall_iterations + 2));
}
