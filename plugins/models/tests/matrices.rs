//! `matrices` against `lumped`, which solves densely, and against closed forms.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;
use std::path::Path;

use frfit_core::{Complex64, FrfKind, ModelConfig, ModelSetting, Observation, SolveContext};
use frfit_models::{Lumped, Matrices, Matrix, Spring, Term};

fn solve(config: &dyn ModelConfig, observations: &[Observation]) -> Vec<Complex64> {
    let (names, folder) = (["k".to_owned()], Path::new(""));
    let model = config
        .build(&ModelSetting::new(&names, observations, FrfKind::Receptance, folder))
        .unwrap();
    model.solve(&vec![1e6].into(), &SolveContext::new(folder)).unwrap()
}

#[track_caller]
fn assert_close(found: &[Complex64], expected: &[Complex64], tolerance: f64) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).norm() < tolerance),
        "{found:?}\n{expected:?}"
    );
}

fn diagonal(size: usize, entry: impl Fn(usize) -> f64) -> Matrix {
    Matrix::Rows(
        (0..size)
            .map(|i| (0..size).map(|j| if i == j { entry(i) } else { 0.0 }).collect())
            .collect(),
    )
}

/// Unit masses on springs k, free at both ends.
fn free_chain(size: usize) -> Matrices {
    let entry = |i: usize, j: usize| {
        if i == j {
            f64::from(u8::from(i > 0) + u8::from(i + 1 < size))
        } else {
            -f64::from(u8::from(i.abs_diff(j) == 1))
        }
    };
    let springs =
        Matrix::Rows((0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect());
    Matrices::new(vec![Term::new(springs, "k")], vec![Term::new(diagonal(size, |_| 1.0), 1.0)])
}

fn observations(size: usize) -> Vec<Observation> {
    let channels = [("1", size.to_string()), ("2", "2".to_owned())];
    channels
        .iter()
        .flat_map(|(a, b)| [0.7, 3.0, 9.0].map(|hz| Observation::new(hz, *a, b.as_str())))
        .collect()
}

#[test]
fn both_direct_solvers_match_the_dense_one_with_a_lone_dashpot() {
    for size in [5, 320] {
        let mut matrices = free_chain(size);
        matrices.damping = vec![Term::new(diagonal(size, |i| f64::from(u8::from(i == 2))), 300.0)];
        (matrices.rayleigh_stiffness, matrices.loss_factor) = (1e-4.into(), 0.01.into());
        let labels: Vec<String> = (1..=size).map(|label| label.to_string()).collect();
        let springs = labels.windows(2).map(|two| Spring::new([&two[0], &two[1]], "k", "1e-4 * k"));
        let mut lumped = Lumped::new(
            labels.iter().map(|label| (label.as_str(), 1.0)),
            springs.chain([Spring::new(["3", "ground"], 0.0, 300.0)]),
        );
        lumped.loss_factor = 0.01.into();
        assert_close(
            &solve(&matrices, &observations(size)),
            &solve(&lumped, &observations(size)),
            1e-8,
        );
    }
}

#[test]
fn modal_sum_matches_the_chains_cosine_modes() {
    for (size, modes) in [(4, None), (320, Some(25))] {
        let mut matrices = free_chain(size);
        (matrices.damping_ratios, matrices.modes, matrices.rayleigh_mass) =
            (vec![0.0.into(), 0.05.into(), 0.02.into()], modes, 0.3.into());
        let closed_form = |at: &Observation| {
            let (omega, n) = (TAU * at.frequency_hz, size as f64);
            let mode = |j: usize| {
                let natural = 2e3 * (PI * j as f64 / (2.0 * n)).sin();
                let ratio = [0.0, 0.05, 0.02][j.min(2)];
                let shape =
                    |label: &str| (PI * j as f64 * (label.parse::<f64>().unwrap() - 0.5) / n).cos();
                let residue =
                    shape(&at.response) * shape(&at.reference) * if j == 0 { 1.0 } else { 2.0 } / n;
                residue
                    / Complex64::new(
                        natural * natural - omega * omega,
                        omega * (2.0 * ratio * natural + 0.3),
                    )
            };
            (0..modes.unwrap_or(size)).map(mode).sum()
        };
        assert_close(
            &solve(&matrices, &observations(size)),
            &observations(size).iter().map(closed_form).collect::<Vec<_>>(),
            1e-7,
        );
    }
}

#[test]
fn unsymmetric_matrix_keeps_rows_as_responses() {
    let stiffness = Matrix::Rows(vec![vec![1.0, 0.5], vec![0.25, 1.0]]);
    let matrices =
        Matrices::new(vec![Term::new(stiffness, 1.0)], vec![Term::new(diagonal(2, |_| 0.0), 1.0)]);
    assert_close(
        &solve(&matrices, &[Observation::new(1.0, "1", "2")]),
        &[(-0.5 / 0.875).into()],
        1e-14,
    );
}

/// A cube of 28³ = 21,952 masses on springs to their 26 neighbours, whose modes are products of
/// sines.
#[test]
fn twenty_thousand_unknowns_from_a_file_match_the_closed_form_in_little_memory() {
    const SIDE: usize = 28;
    let size = SIDE.pow(3);
    let place = |row: usize| [row / SIDE / SIDE, row / SIDE % SIDE, row % SIDE];
    let (mut stiffness, mut mass) = (String::new(), String::new());
    for row in 0..size {
        writeln!(mass, "{0} {0} 1", row + 1).unwrap();
        for column in (row..size.min(row + SIDE * SIDE + SIDE + 2)).filter(|&column| {
            (0..3).all(|axis| place(row)[axis].abs_diff(place(column)[axis]) <= 1)
        }) {
            writeln!(
                stiffness,
                "{} {} {}",
                row + 1,
                column + 1,
                if row == column { 26 } else { -1 }
            )
            .unwrap();
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let term = |name: &str, text: &str, factor: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        vec![Term::new(Matrix::File(folder.path().join(name)), factor)]
    };
    let mut matrices =
        Matrices::new(term("cube.sti", &stiffness, "k"), term("cube.mas", &mass, "1"));
    matrices.loss_factor = 0.02.into();
    let ends = [4000, 15_000];
    let observations = [80.0, 150.0, 170.0].map(|hz| Observation::new(hz, "4001", "15001"));
    let closed_form = |at: &Observation| {
        let mode = |mode: usize| {
            let angles = place(mode).map(|j| PI * (j + 1) as f64 / (SIDE + 1) as f64);
            let shape = |row: usize| {
                (0..3)
                    .map(|axis| (angles[axis] * (place(row)[axis] + 1) as f64).sin())
                    .product::<f64>()
            };
            let eigenvalue =
                1e6 * (27.0 - angles.iter().map(|angle| 1.0 + 2.0 * angle.cos()).product::<f64>());
            let residue = shape(ends[0]) * shape(ends[1]) * (2.0 / (SIDE + 1) as f64).powi(3);
            residue
                / Complex64::new(eigenvalue - (TAU * at.frequency_hz).powi(2), 0.02 * eigenvalue)
        };
        (0..size).map(mode).sum()
    };
    assert_close(&solve(&matrices, &observations), &observations.each_ref().map(closed_form), 1e-6);
    #[cfg(target_os = "linux")]
    {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let peak_kb: f64 = status
            .split("VmHWM:")
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next()
            .unwrap()
            .parse()
            .unwrap();
        println!("peak memory: {:.0} MB", peak_kb / 1e3);
        assert!(peak_kb < 2e6);
    }
}
