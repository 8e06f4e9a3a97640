//! MATLAB and NumPy files, and the H1 estimator.

use std::io::{Cursor, Write};
use std::process::Command;

use flate2::write::ZlibEncoder;
use frfit_core::Complex64;
use frfit_formats::{Estimate, ReadOptions};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::{assert_refused, channels, points, read, read_with, seeded};

fn element(kind: u32, contents: &[u8]) -> Vec<u8> {
    let mut bytes =
        [&kind.to_le_bytes(), &(contents.len() as u32).to_le_bytes(), contents].concat();
    if kind != 15 {
        bytes.resize(bytes.len().next_multiple_of(8), 0);
    }
    bytes
}

fn doubles(numbers: impl Iterator<Item = f64>) -> Vec<u8> {
    numbers.flat_map(f64::to_le_bytes).collect()
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    element(15, &encoder.finish().unwrap())
}

/// A MAT file with the variables `freq` and `H`.
pub fn mat(rows: &[(f64, f64, f64)], compressed: bool) -> Vec<u8> {
    let matrix = |name: &str, flags: u32, parts: &[Vec<u8>]| {
        let words = |words: [u32; 2]| words.map(u32::to_le_bytes).concat();
        let start = [(6, words([flags, 0])), (5, words([rows.len() as u32, 1])), (1, name.into())];
        let all = start.into_iter().chain(parts.iter().map(|part| (9, part.clone())));
        let matrix =
            element(14, &all.flat_map(|(kind, bytes)| element(kind, &bytes)).collect::<Vec<_>>());
        if compressed { deflated(&matrix) } else { matrix }
    };
    [
        format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(),
        matrix("freq", 6, &[doubles(rows.iter().map(|row| row.0))]),
        matrix(
            "H",
            0x806,
            &[doubles(rows.iter().map(|row| row.1)), doubles(rows.iter().map(|row| row.2))],
        ),
    ]
    .concat()
}

/// A complex array with a column of frequencies and one of values.
pub fn npy(rows: &[(f64, f64, f64)]) -> Vec<u8> {
    let header =
        format!("{{'descr': '<c16', 'fortran_order': False, 'shape': ({}, 2), }}\n", rows.len());
    let numbers = doubles(rows.iter().flat_map(|&(hz, re, im)| [hz, 0.0, re, im]));
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), &numbers]
        .concat()
}

pub fn npz(rows: &[(f64, f64, f64)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("table.npy", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&npy(rows)).unwrap();
    archive.finish().unwrap().into_inner()
}

fn variables(options: &mut ReadOptions, pairs: &[(&str, &str)]) {
    options.variables =
        Some(pairs.iter().map(|&(heading, name)| (heading.into(), name.into())).collect());
}

fn estimate(settings: Value) -> Option<Estimate> {
    Some(serde_json::from_value(settings).unwrap())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn arrays_survive_a_round_trip(rows in prop::collection::vec((1e-3..1e5, any::<f64>(), any::<f64>()), 2..9)) {
        let written: Vec<_> = rows.iter().map(|&(hz, re, im)| (hz, Complex64::new(re, im))).collect();
        for file in [mat(&rows, false), mat(&rows, true), npy(&rows), npz(&rows)] {
            prop_assert_eq!(&points(&read(file).unwrap()), &written);
        }
    }
}

#[test]
fn faults_say_what_to_do() {
    assert_refused(read("MATLAB 7.3 MAT-file, Platform: GLNXA64"), "cut short or damaged");
    let file = mat(&[(1.0, 2.0, 3.0)], true);
    let misnamed = read_with(&file, |options| variables(options, &[("frequency", "f")]));
    assert_refused(misnamed, "the file has freq = 1.0, H (1×1, complex)");
    let huge = deflated(&[14, u32::MAX].map(u32::to_le_bytes).concat());
    assert_refused(read([file, huge].concat()), "passes the limit of 2000 MB");
}

#[test]
fn h1_of_a_delayed_hit_is_a_phase_ramp() {
    let sample =
        |k: usize| format!("{},{},{}\n", k as f64 / 16.0, u8::from(k == 1), 3 * u8::from(k == 2));
    let table =
        "Time [s],hammer [kN],top [m/s²]\n".to_owned() + &(0..16).map(sample).collect::<String>();
    let h1 = |table: &str| {
        read_with(table, |options| options.estimate = estimate(json!({"force": "hammer"})))
    };
    let recording = h1(&table).unwrap();
    assert_eq!(
        (channels(&recording), recording.curves[0].si_factor),
        (vec!["top/hammer".into()], 1e-3)
    );
    assert_eq!(points(&recording).len(), 8);
    for (hz, value) in points(&recording) {
        assert!(
            (value - Complex64::from_polar(3.0, -std::f64::consts::TAU * hz / 16.0)).norm() < 1e-12
        );
    }
    assert_refused(read(&table), "`estimate");
    assert_refused(h1(&table.replace("0.5,0,0\n", "")), "not evenly sampled");
}

const SCIPY: &str = "
import json, numpy as np
from scipy import io, signal
rng = np.random.default_rng(1)
x = rng.normal(size=3000) + 0.3
y = signal.lfilter([1, 0.5], [1, -1.2, 0.8], x) + 0.2 * rng.normal(size=3000)
H = (np.arange(24) * (1 + 2j)).reshape(2, 4, 3)
data = dict(t=np.arange(3000) / 200, x=x, y=y, f=np.arange(1, 5, dtype='>i2'), H=H.astype('c8'))
np.savez_compressed('c.npz', **data, text='words')
np.savez('fortran.npz', **{name: np.asfortranarray(array) for name, array in data.items()})
io.savemat('v6.mat', data | dict(text='words', s=dict(inner=dict(H=H))))
io.savemat('v7.mat', data, do_compression=True)
expected = {}
for name, window in dict(hann='hann', hamming='hamming', blackman='blackman', rectangular='boxcar').items():
    how = dict(fs=200, window=window, nperseg=250, noverlap=187)
    f, cross = signal.csd(x, y, **how)
    h = cross / signal.welch(x, **how)[1]
    expected[name] = np.c_[f, h.real, h.imag, signal.coherence(x, y, **how)[1]][1:].tolist()
print(json.dumps(expected))
";

#[test]
#[ignore = "needs python3 with SciPy"]
fn files_and_h1_agree_with_scipy() {
    let folder = tempfile::tempdir().unwrap();
    let output = Command::new("python3").args(["-c", SCIPY]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let expected: std::collections::BTreeMap<String, Vec<[f64; 4]>> =
        serde_json::from_slice(&output.stdout).unwrap();
    for (name, values) in
        [("c.npz", "H"), ("fortran.npz", "H"), ("v6.mat", "s.inner.H"), ("v7.mat", "H")]
    {
        let file = std::fs::read(folder.path().join(name)).unwrap();
        let matrix =
            read_with(&file, |options| variables(options, &[("frequency", "f"), ("frf", values)]))
                .unwrap();
        assert_eq!(channels(&matrix), ["1/1", "2/1", "1/2", "2/2", "1/3", "2/3"]);
        assert_eq!(points(&matrix)[3 * 4 + 2], (3.0, Complex64::new(19.0, 38.0)), "{name}");
        for (window, lines) in &expected {
            let recording = read_with(&file, |options| {
                variables(options, &[("time", "t"), ("shaker", "x"), ("top", "y")]);
                options.estimate = estimate(
                    json!({"force": "shaker", "segment": 250, "overlap": 0.75, "window": window}),
                );
            });
            let curve = &recording.unwrap().curves[0];
            assert_eq!(curve.points(), lines.len());
            for (point, &[hz, re, im, coherence]) in lines.iter().enumerate() {
                assert!((curve.abscissa(point) - hz).abs() < 1e-10);
                assert!((curve.value(point) / Complex64::new(re, im) - 1.0).norm() < 1e-10);
                assert!((curve.coherence[point] - coherence).abs() < 1e-10);
            }
        }
    }
}
