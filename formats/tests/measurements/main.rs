//! The readers of measurement, matrix and solver files, on synthetic files.

mod arrays;
mod containers;
mod damage;
mod lvm;
mod matrices;
mod meanings;
mod solutions;
mod tables;
mod uff;

use frfit_core::Complex64;
use frfit_formats::{FileError, ReadOptions, Recording, read_frfs};
use proptest::test_runner::{Config, RngSeed};

fn read_with(
    contents: impl AsRef<[u8]>,
    set: impl FnOnce(&mut ReadOptions),
) -> Result<Recording, FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut options = ReadOptions::default();
    std::fs::write(&file, contents).unwrap();
    set(&mut options);
    read_frfs(file.path(), &options)
}

fn read(contents: impl AsRef<[u8]>) -> Result<Recording, FileError> {
    read_with(contents, |_| {})
}

fn points(recording: &Recording) -> Vec<(f64, Complex64)> {
    recording.rows().map(|row| (row.observation.frequency_hz, row.value)).collect()
}

fn channels(recording: &Recording) -> Vec<String> {
    recording.curves.iter().map(|curve| format!("{}/{}", curve.response, curve.reference)).collect()
}

#[track_caller]
fn assert_refused(outcome: Result<Recording, FileError>, expected: &str) {
    let error = outcome.unwrap_err();
    let text = format!("{error} {}", error.help.as_deref().unwrap_or(""));
    assert!(text.contains(expected), "no `{expected}` in: {text}");
}

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a fuzz run of the property tests.
fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
