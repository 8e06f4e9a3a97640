//! Modal analysis of public measurements. They are not part of the project: `FRFIT_REFERENCE_DATA`
//! names their folder. The expected figures are those of the notes that come with them.

use std::path::PathBuf;

use frfit_core::{Complex64, FrfKind, Measurements, Modes, Observation};
use frfit_modal::{MeasuredModes, measured_modes};

const BEAM_HZ: [f64; 6] = [51.52, 142.18, 278.67, 460.39, 687.17, 958.52];
const FRAME_HZ: [f64; 3] = [6.51, 17.46, 26.51];

/// The modes in those lines of a data set that are to `keep`, by frequency and reference.
fn analyse(name: &str, keep: impl Fn(f64, &str) -> bool) -> MeasuredModes {
    let root = PathBuf::from(
        std::env::var_os("FRFIT_REFERENCE_DATA").expect("FRFIT_REFERENCE_DATA is not set"),
    );
    let root = if root.join("data").exists() { root.join("data") } else { root };
    let text = std::fs::read_to_string(root.join(name).join("frf.csv")).unwrap();
    let rows = text.lines().skip(1).filter_map(|line| {
        let cells: Vec<&str> = line.split(',').collect();
        let [hz, real, imaginary] = [0, 3, 4].map(|cell| cells[cell].parse().unwrap());
        keep(hz, cells[2])
            .then(|| (Observation::new(hz, cells[1], cells[2]), Complex64::new(real, imaginary)))
    });
    let found = measured_modes(&Measurements::new(FrfKind::Accelerance, rows).unwrap()).unwrap();
    assert!(!found.conjugated);
    found
}

fn modes(name: &str, keep: impl Fn(f64, &str) -> bool) -> Modes {
    analyse(name, keep).modes
}

fn assert_frequencies(modes: &Modes, expected: &[f64], tolerance_hz: f64) {
    let close = modes.frequency_hz.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance_hz);
    assert!(close && modes.count() == expected.len(), "{}", modes.frequency_hz);
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn free_beam_has_six_sharp_modes_in_every_part_of_its_data() {
    let check = |expected: &[f64], keep: &dyn Fn(f64, &str) -> bool| {
        let modes = modes("beam_free_ladisk", keep);
        assert_frequencies(&modes, expected, 0.04);
        assert!(
            modes.damping.iter().all(|damping| (1e-4..6e-4).contains(damping)),
            "{}",
            modes.damping
        );
    };
    check(&BEAM_HZ, &|_, _| true);
    check(&BEAM_HZ[..3], &|hz, _| hz < 350.0);
    check(&BEAM_HZ[3..], &|hz, _| hz > 350.0);
    for force in ["p1", "p2", "p3"] {
        check(&BEAM_HZ, &|_, reference| reference == force);
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn free_beam_keeps_its_frequencies_on_every_tenth_line() {
    for first in 0..10 {
        let found = analyse("beam_free_ladisk", |hz, _| hz % 10.0 == f64::from(first));
        // Within a twentieth of the step, and within the stated errors; the notes' figures are good
        // to 0.02 Hz.
        assert_frequencies(&found.modes, &BEAM_HZ, 0.5);
        for ((hz, sd), expected) in
            found.modes.frequency_hz.iter().zip(&found.frequency_sd).zip(BEAM_HZ)
        {
            assert!((hz - expected).abs() < 4.0 * (hz * sd).hypot(0.02), "{hz} ± {} Hz", hz * sd);
        }
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn frame_has_three_modes_from_every_force_and_on_coarse_lines() {
    for force in ["floor", "floor1", "floor2", "floor3"] {
        for step in [0.03125, 0.5] {
            let modes = modes("frame3_southampton", |hz, reference| {
                hz % step == 0.0 && reference.starts_with(force)
            });
            assert_frequencies(&modes, &FRAME_HZ, 0.02);
            let mut damping = modes.damping.iter().zip([0.0015, 0.0023, 0.0022]);
            assert!(damping.all(|(a, b)| (a / b - 1.0).abs() < 0.2), "{}", modes.damping);
        }
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn cantilever_has_two_modes_among_its_hum_and_noise() {
    assert_frequencies(&modes("beam_cantilever_wright_state", |_, _| true), &[34.05, 212.09], 0.02);
}
