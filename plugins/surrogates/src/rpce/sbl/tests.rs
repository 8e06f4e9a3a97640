//! The factorised formulas against the paper's dense ones and against finite differences.

use frfit_core::ndarray::{Array1, Array2, Axis, s};
use frfit_core::{Complex64, Sampler, Seed};
use frfit_numerics::linalg::complex;
use frfit_samplers::Tmcmc;

use super::*;
use crate::rpce::basis::Polynomials;

const TERMS: usize = 6;
/// The columns of [Ψp, −Υ] that the test function uses, and their coefficients.
const TRUTH: [(usize, Complex64); 5] = [
    (0, Complex64::new(1.0, 0.5)),
    (2, Complex64::new(-0.4, 0.2)),
    (TERMS, Complex64::new(1.0, 0.0)),
    (TERMS + 1, Complex64::new(0.5, -0.3)),
    (TERMS + 5, Complex64::new(0.1, 0.2)),
];

struct Case {
    psi: Array2<Complex64>,
    values: Array1<Complex64>,
    regression: Regression,
}

fn case(points: usize, noise: f64) -> Case {
    let mut random = Seed::new(4).random();
    let variables = random.normals((points, 2));
    let psi = Polynomials::new(2, 2, 1.0, 100).unwrap().evaluate(variables.view());
    let values = psi.map_axis(Axis(1), |row| {
        let sum = |terms: &[(usize, Complex64)]| {
            terms.iter().map(|&(i, c)| c * row[i % TERMS]).sum::<Complex64>()
        };
        (sum(&TRUTH[..2]) + noise * random.complex_normal()) / sum(&TRUTH[2..])
    });
    let regression = Regression::new(psi.view(), psi.view(), values.view());
    Case { psi: psi.mapv(Complex64::from), values, regression }
}

fn log_determinant(matrix: &Array2<Complex64>) -> f64 {
    complex::cholesky(matrix.view()).unwrap().diag().iter().map(|entry| 2.0 * entry.re.ln()).sum()
}

impl Case {
    /// Ψq, C and −H = Υᴴ·C⁻¹·Υ + Λq, as the paper writes them.
    fn dense(&self, state: &State) -> [Array2<Complex64>; 3] {
        let first = state.active.partition_point(|&column| column < TERMS);
        let columns: Vec<usize> = state.active.iter().map(|column| column % TERMS).collect();
        let [psi_p, psi_q] =
            [&columns[..first], &columns[first..]].map(|part| self.psi.select(Axis(1), part));
        let alpha = state.precisions.mapv(Complex64::from);
        let c = (&psi_p / &alpha.slice(s![..first])).dot(&psi_p.t())
            + Array2::<Complex64>::eye(self.values.len()) / state.error_precision;
        let upsilon = &psi_q * &self.values.view().insert_axis(Axis(1));
        let curvature = complex::adjoint(upsilon.view())
            .dot(&complex::solve(c.view(), upsilon.view()))
            + Array2::from_diag(&alpha.slice(s![first..]));
        [psi_q, c, curvature]
    }

    fn dense_log_density(&self, state: &State, q: &Array1<Complex64>) -> f64 {
        let [psi_q, _, curvature] = self.dense(state);
        let jacobian: f64 = psi_q.dot(q).iter().map(|value| value.norm_sqr().ln()).sum();
        jacobian - q.mapv(|q| q.conj()).dot(&curvature.dot(q)).re
    }

    fn log_evidence(&self, state: &State) -> f64 {
        let [psi_q, c, curvature] = self.dense(state);
        let first = state.active.len() - psi_q.ncols();
        self.dense_log_density(state, &state.coefficients.slice(s![first..]).to_owned())
            + state.precisions.slice(s![first..]).ln().sum()
            - log_determinant(&c)
            - log_determinant(&curvature)
    }

    fn learn(&self, options: &RpceSbl) -> State {
        self.regression.learn(self.regression.initial_state(options.initial_precision), options)
    }
}

fn moved(q: &Array1<Complex64>, i: usize, step: Complex64) -> Array1<Complex64> {
    let mut q = q.clone();
    q[i] += step;
    q
}

#[test]
fn gradient_and_hessian_match_finite_differences() {
    let case = case(15, 0.1);
    let mut state = case.regression.initial_state(30.0);
    let mut random = Seed::new(5).random();
    state.precisions.mapv_inplace(|_| random.normal().exp());
    let q = Array1::from_shape_simple_fn(TERMS, || random.complex_normal());
    let posterior = case.regression.posterior(&state);
    let whitener =
        complex::solve_upper(posterior.root.slice(s![TERMS.., TERMS..]), Array2::eye(TERMS).view());
    let gradient = |q: &Array1<Complex64>| {
        let mut whitened = Array1::zeros(TERMS);
        let w = posterior.whiten(q.view()).to_vec();
        let value = posterior.log_density(&w, whitened.as_slice_mut().unwrap());
        (value, complex::adjoint(whitener.view()).dot(&whitened))
    };
    assert!((gradient(&q).0 / case.dense_log_density(&state, &q) - 1.0).abs() < 1e-10);
    let hessian = -complex::adjoint(whitener.view()).dot(&whitener);
    let (h, ih) = (Complex64::from(1e-6), Complex64::new(0.0, 1e-6));
    for i in 0..TERMS {
        let slope = |step: Complex64| {
            case.dense_log_density(&state, &moved(&q, i, step))
                - case.dense_log_density(&state, &moved(&q, i, -step))
        };
        let wirtinger = Complex64::new(slope(h), slope(ih)) / 4e-6;
        assert!((gradient(&q).1[i] / wirtinger - 1.0).norm() < 1e-6, "gradient {i}");
        let change =
            |step: Complex64| gradient(&moved(&q, i, step)).1 - gradient(&moved(&q, i, -step)).1;
        let column = (change(h) - change(ih) * Complex64::I) / 4e-6;
        assert!(
            (column - hessian.column(i)).iter().all(|error| error.norm() < 1e-5),
            "Hessian {i}"
        );
    }
}

#[test]
fn mode_has_as_much_curvature_as_there_are_points() {
    let case = case(40, 0.05);
    let state = case.learn(&RpceSbl::default());
    let [psi_q, _, curvature] = case.dense(&state);
    let q = state.coefficients.slice(s![state.active.len() - psi_q.ncols()..]);
    assert!((q.mapv(|q| q.conj()).dot(&curvature.dot(&q)).re - 40.0).abs() < 1e-6);
    let gradient =
        psi_q.t().dot(&psi_q.dot(&q).mapv(|value| value.conj().inv())) - curvature.dot(&q);
    let whitened = complex::on_vector(
        complex::solve_lower,
        complex::cholesky(curvature.view()).unwrap().view(),
        gradient.view(),
    );
    assert!(whitened.iter().all(|entry| entry.norm() < 1e-5));
}

#[test]
fn both_forms_of_the_updates_end_at_stationary_points_of_the_evidence() {
    let case = case(40, 0.05);
    for (update, tolerance) in [(UpdateRule::FixedPoint, 1e-5), (UpdateRule::Direct, 1e-3)] {
        let state = case.learn(&RpceSbl {
            update,
            tolerance: 1e-8,
            max_iterations: 5000,
            ..RpceSbl::default()
        });
        for which in 0..=state.active.len() {
            let evidence = |factor: f64| {
                let mut changed = state.clone();
                *changed.precisions.get_mut(which).unwrap_or(&mut changed.error_precision) *=
                    factor;
                case.log_evidence(&changed)
            };
            let slope = (evidence(1.001) - evidence(1.0 / 1.001)) / 2e-3;
            assert!(slope.abs() < tolerance, "{update:?}, hyperparameter {which}: {slope}");
        }
        assert!((state.error_precision.sqrt() * 0.05 - 1.18).abs() < 0.3, "|q| is 1.18 in truth");
    }
}

#[test]
fn recovers_a_sparse_rational_function_and_prunes_its_zero_terms() {
    let state = case(30, 0.0).learn(&RpceSbl::default());
    assert_eq!(state.active, TRUTH.map(|(column, _)| column));
    for (found, (_, expected)) in state.coefficients.iter().zip(TRUTH) {
        assert!((found / state.coefficients[2] - expected).norm() < 1e-10);
    }
}

#[test]
fn tmcmc_matches_importance_sampling_in_the_moments_of_the_ratio() {
    let case = case(9, 0.3);
    let state = case.regression.initial_state(10.0);
    let posterior = case.regression.posterior(&state);
    let target = posterior.target(&posterior.mode(state.coefficients.slice(s![TERMS..])));
    // The logarithm of |P/Q| at one point, which no common phase changes.
    let log_ratios = |whitened: &Array2<Complex64>| {
        let coefficients = posterior.root.slice(s![.., TERMS..]).dot(whitened);
        let [p, q] = [s![..TERMS, ..], s![TERMS.., ..]]
            .map(|part| case.psi.row(0).dot(&coefficients.slice(part)));
        (p / q).mapv(|ratio| ratio.norm().ln())
    };
    let samples = Tmcmc::default().sample(&target, 10_000, Seed::new(1)).unwrap();
    let sampled = log_ratios(&target.whitened(&samples.points));
    let mut random = Seed::new(2).random();
    let wide = Array2::from_shape_simple_fn((TERMS, 400_000), || 1.6 * random.complex_normal());
    let weights = wide.map_axis(Axis(0), |w| {
        let log_proposal = -w.iter().map(Complex64::norm_sqr).sum::<f64>() / 2.56;
        (posterior.log_density(&w.to_vec(), &mut [Complex64::ZERO; TERMS]) - log_proposal).exp()
    });
    let values = log_ratios(&wide);
    let mean = weights.dot(&values) / weights.sum();
    let sd = (weights.dot(&(values - mean).pow2()) / weights.sum()).sqrt();
    assert!((sampled.mean().unwrap() - mean).abs() < 0.1 * sd);
    assert!((sampled.std(1.0) / sd - 1.0).abs() < 0.1);
}

#[test]
fn laplace_draws_have_unit_variance_about_the_whitened_mode() {
    let regression = case(9, 0.3).regression;
    let state = regression.initial_state(10.0);
    let posterior = regression.posterior(&state);
    let mode = posterior.mode(state.coefficients.slice(s![TERMS..]));
    let target = posterior.target(&mode);
    let samples = frfit_samplers::Laplace::default().sample(&target, 20_000, Seed::new(1)).unwrap();
    let offsets = target.whitened(&samples.points) - mode.insert_axis(Axis(1));
    let moments = offsets.dot(&complex::adjoint(offsets.view())) / 20_000.0;
    assert!((moments - Array2::<Complex64>::eye(TERMS)).iter().all(|error| error.norm() < 0.04));
}

#[test]
fn least_squares_recovers_the_function_and_solves_its_eigenproblem() {
    let exact = case(30, 0.0).regression.least_squares().coefficients;
    assert!(
        TRUTH
            .iter()
            .all(|&(column, expected)| (exact[column] / exact[TERMS] - expected).norm() < 1e-6)
    );
    // At the minimum under |q| = 1, the gradient is zero in p and |e|²·q in q.
    let regression = case(30, 0.05).regression;
    let found = regression.least_squares().coefficients;
    let errors = regression.design.dot(&found);
    let mut gradient = complex::adjoint(regression.design.view()).dot(&errors);
    let misfit: f64 = errors.iter().map(Complex64::norm_sqr).sum();
    gradient.slice_mut(s![TERMS..]).scaled_add((-misfit).into(), &found.slice(s![TERMS..]));
    assert!(gradient.iter().all(|entry| entry.norm() < 1e-4 * misfit), "{gradient}");
}
