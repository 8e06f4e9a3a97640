//! The modes of noise-free FRFs, against the modes that they were summed from.

use std::f64::consts::TAU;

use frfit_core::ndarray::{Array1, Array2, array, aview1};
use frfit_core::{Complex64, FrfKind, Measurements, Modes, Observation, Seed};
use frfit_modal::{Grid, mac, pair, track};

/// Modes that grow denser towards high frequencies, half of them above 1000 Hz.
fn structure(seed: u64, in_band: usize, channels: usize, damping: f64) -> Modes {
    let mut random = Seed::new(seed).random();
    let count = 2 * in_band;
    let hz = Array1::from_shape_fn(count, |i| {
        60.0 + 900.0 * (i as f64 + 0.7 * random.uniform()) / in_band as f64
    });
    let damping = random.normals(count).mapv(|z| damping * (0.3 * z).exp());
    Modes::new(hz, damping, random.normals((count, channels)).mapv(Complex64::from))
}

/// The accelerance with viscous damping and a rigid-body mode, printed to so many digits.
fn accelerance(modes: &Modes, lines: impl Fn(usize) -> Vec<f64>, digits: usize) -> Measurements {
    let mut rows = Vec::new();
    for (channel, residues) in modes.residues.columns().into_iter().enumerate() {
        for hz in lines(channel) {
            let term = |i: usize| {
                let natural = modes.frequency_hz[i];
                let stiffness = Complex64::new(
                    natural * natural - hz * hz,
                    2.0 * modes.damping[i] * natural * hz,
                );
                -hz * hz * residues[i] / stiffness
            };
            let value = (0..modes.count()).map(term).sum::<Complex64>() + 0.5;
            let [re, im] =
                [value.re, value.im].map(|x| format!("{x:.*e}", digits - 1).parse().unwrap());
            rows.push((Observation::new(hz, &*format!("s{channel}"), "f"), Complex64::new(re, im)));
        }
    }
    Measurements::new(FrfKind::Accelerance, rows).unwrap()
}

fn every(step: f64, from: f64) -> Vec<f64> {
    (0..).map(|k| from + step * f64::from(k)).take_while(|&hz| hz <= 1000.0).collect()
}

#[track_caller]
fn assert_found(truth: &Modes, frfs: &Measurements, tolerance: f64) {
    let found = Grid::new(frfs).modes(aview1(frfs.values()));
    let in_band = |modes: &Modes| modes.frequency_hz.iter().filter(|&&hz| hz < 990.0).count();
    assert_eq!(in_band(&found), in_band(truth), "{}", found.frequency_hz);
    for i in 0..in_band(truth) {
        let zeta = truth.damping[i];
        // What viscous damping makes of a real residue.
        let turned = Complex64::new(1.0, zeta / (1.0 - zeta * zeta).sqrt());
        let residues =
            (&found.residues.row(i) - &truth.residues.row(i) * turned).mapv(|z| z.norm());
        let errors = [
            (found.frequency_hz[i] / truth.frequency_hz[i] - 1.0) / zeta,
            found.damping[i] / zeta - 1.0,
            residues.fold(0.0, |a: f64, &b| a.max(b)),
        ];
        assert!(errors.iter().all(|error| error.abs() < tolerance), "mode {i}: {errors:?}");
    }
}

#[test]
fn finds_every_mode_in_the_band() {
    for (seed, (count, channels, damping, step)) in [
        (1, 1, 0.02, 5.0),
        (6, 1, 1e-4, 1.0),
        (6, 3, 0.05, 20.0),
        (12, 12, 0.01, 0.5),
        (30, 3, 0.003, 2.0),
    ]
    .into_iter()
    .enumerate()
    {
        let truth = structure(seed as u64, count, channels, damping);
        assert_found(&truth, &accelerance(&truth, |_| every(step, 20.0), 17), 1e-4);
    }
}

#[test]
fn rounding_adds_no_mode() {
    for (seed, digits) in (0..6).zip([5, 6, 7].into_iter().cycle()) {
        let truth = structure(seed, 8, 2, 0.005);
        assert_found(&truth, &accelerance(&truth, |_| every(1.0, 20.0), digits), 1e-2);
    }
}

/// The FRFs of a pane of laminated glass, whose interlayer has a modulus that grows as a power of the
/// frequency. No mode has a damping ratio above 3 %.
fn laminated_pane(seed: u64) -> Measurements {
    let (stiffness, mut rows) = (1.0 + 0.01 * seed as f64, Vec::new());
    let places = [(0.21, 0.17), (0.98, 0.61), (0.53, 0.7), (0.77, 0.13)];
    let waves =
        (1..13).flat_map(|i| (1..9).map(move |j| (f64::from(i) * 2.62, f64::from(j) * 3.79)));
    for (channel, at) in places.into_iter().enumerate() {
        for hz in every(1.25, 20.0).into_iter().filter(|&hz| hz < 700.0) {
            let shear = Complex64::new(0.0, hz / 100.0).powf(0.12) * 900.0;
            let term = |(a, b): (f64, f64)| {
                let (shape, square) =
                    (|(x, y): (f64, f64)| (a * x).sin() * (b * y).sin(), a * a + b * b);
                let rigidity = stiffness * (780.0 + 3300.0 * shear / (shear + square));
                shape(at) * shape(places[0])
                    / (rigidity * square * square - 21.0 * (TAU * hz).powi(2))
            };
            let observation = Observation::new(hz, &*format!("s{channel}"), "s0");
            rows.push((observation, waves.clone().map(term).sum()));
        }
    }
    Measurements::new(FrfKind::Receptance, rows).unwrap()
}

#[test]
fn a_modulus_that_depends_on_frequency_adds_no_mode() {
    for seed in 0..20 {
        let frfs = laminated_pane(seed);
        let found = Grid::new(&frfs).modes(aview1(frfs.values()));
        let in_band = found.frequency_hz.iter().zip(&found.damping).filter(|(hz, _)| **hz < 690.0);
        let ratios = Vec::from_iter(in_band.map(|(_, &damping)| damping));
        assert!(
            ratios.len() > 15 && ratios.iter().all(|&ratio| ratio < 0.03),
            "{seed}: {ratios:?}"
        );
    }
}

#[test]
fn channels_may_have_lines_of_their_own() {
    let truth = structure(1, 5, 3, 0.01);
    let lines = |channel: usize| every(2.0 + channel as f64, 20.0 + channel as f64);
    assert_found(&truth, &accelerance(&truth, lines, 17), 1e-4);
}

#[test]
fn synthesis_has_the_closed_form_peak() {
    let modes = Modes::new(array![10.0], array![0.01], array![[Complex64::from(0.5)]]);
    let frfs =
        Measurements::new(FrfKind::Mobility, [(Observation::new(10.0, "a", "a"), Complex64::ONE)]);
    let peak = Grid::new(&frfs.unwrap()).synthesize(&modes)[0];
    assert!((peak.norm() * 2.0 * 0.01 * TAU * 10.0 / 0.5 - 1.0).abs() < 1e-9);
}

#[test]
fn pairs_across_a_shift_a_swap_and_a_missing_mode() {
    for seed in 0..10 {
        let test = structure(seed, 5, 4, 0.01);
        let mut model = test.select(&[0, 1, 2, 4, 3, 6, 7, 8, 9]);
        model.frequency_hz = test.select(&[0, 1, 2, 3, 4, 6, 7, 8, 9]).frequency_hz * 1.3;
        let middle = 0.5 * (model.frequency_hz[3] + model.frequency_hz[4]);
        (model.frequency_hz[3], model.frequency_hz[4]) = (0.99 * middle, 1.01 * middle);
        model.residues *= Complex64::from(0.1);
        let expected = [0, 1, 2, 4, 3, 9, 5, 6, 7, 8].map(|j| (j < 9).then_some(j));
        assert_eq!(pair(&test, &model), expected, "{seed}");
        assert!((mac(&test, &model)[[3, 4]] - 1.0).abs() < 1e-12);
    }
}

#[test]
fn mac_is_the_squared_cosine() {
    let mode = |shape: [f64; 2]| {
        Modes::new(array![1.0], array![0.01], array![shape].mapv(Complex64::from))
    };
    assert!((mac(&mode([1.0, 0.0]), &mode([-3.0, 4.0]))[[0, 0]] - 0.36).abs() < 1e-12);
}

#[test]
fn tracks_modes_that_cross() {
    let shapes = array![[1.0, 1.0], [1.0, -1.0]].mapv(Complex64::from);
    let points = Array2::from_shape_fn((5, 1), |(i, _)| i as f64 - 2.5);
    let at = |&x: &f64| {
        let modes = Modes::new(array![100.0 + 8.0 * x, 100.0], array![0.01, 0.01], shapes.clone());
        modes.select(if x < 0.0 { &[0, 1] } else { &[1, 0] })
    };
    let solves: Vec<Modes> = points.iter().map(at).collect();
    assert_eq!(track(points.view(), &solves, 0).column(0).to_vec(), [0, 0, 0, 1, 1].map(Some));
}
