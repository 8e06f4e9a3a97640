//! `frfit init`.

use std::f64::consts::TAU;
use std::fs;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::Args;
use frfit_core::ndarray::Array2;
use frfit_core::{Complex64, Observation, Seed};
use frfit_numerics::linalg::real;

use super::{output, schema};
use crate::error::{Error, InputError};
use crate::pipeline::Pipeline;
use crate::store;

const STARTER: &str = include_str!("starter.yaml");

/// The frame that the starter's synthetic data comes from, as its comments say. The model knows
/// nothing of its uneven masses, nor that each mode has its own damping ratio.
const STIFFNESSES: [f64; 5] = [41e3, 58e3, 58e3, 58e3, 58e3];
const MASSES: [f64; 5] = [5.25, 4.8, 5.2, 4.7, 5.05];
const DAMPING: [f64; 5] = [0.0045, 0.002, 0.0035, 0.0025, 0.003];
/// The floors that have a sensor, each with its gain. The force acts on the first floor.
const SENSORS: [(usize, f64); 3] = [(1, 1.03), (2, 0.98), (5, 0.96)];
/// The deviation of the noise in each part of an accelerance.
const NOISE: f64 = 0.002;
/// From 2 to 36 Hz.
const LINES: RangeInclusive<u32> = 40..=720;
const LINES_PER_HZ: f64 = 20.0;

#[derive(Args)]
pub(super) struct Init {
    /// The folder to write to
    #[arg(default_value = ".")]
    folder: PathBuf,
}

impl Init {
    pub(super) fn execute(self) -> Result<(), Error> {
        let [pipeline, data, schema] = ["pipeline.yaml", "synthetic.csv", "pipeline.schema.json"]
            .map(|name| self.folder.join(name));
        if let Some(taken) = [&pipeline, &data].into_iter().find(|file| file.exists()) {
            let error = InputError::new(taken.display(), "this file exists already");
            return Err(error.help("name another folder: frfit init FOLDER".to_owned()).into());
        }
        fs::create_dir_all(&self.folder).map_err(Error::io("create", &self.folder))?;
        store::replace(&data, &synthetic_data())?;
        store::replace(&schema, schema::text::<Pipeline>().as_bytes())?;
        store::replace(&pipeline, STARTER.as_bytes())?;
        let pipeline = pipeline.strip_prefix(".").unwrap_or(&pipeline).display();
        output::print(&format!(
            "Wrote {pipeline}, with synthetic data and a schema for editors.\nNext: frfit run \
             {pipeline}\n"
        ))
    }
}

/// The frame's accelerances as tidy CSV, by modal superposition.
fn synthetic_data() -> Vec<u8> {
    let scaled = Array2::from_shape_fn((MASSES.len(), MASSES.len()), |(i, j)| {
        let stiffness = match i.abs_diff(j) {
            0 => STIFFNESSES[i] + STIFFNESSES.get(i + 1).unwrap_or(&0.0),
            1 => -STIFFNESSES[i.max(j)],
            _ => 0.0,
        };
        stiffness / (MASSES[i] * MASSES[j]).sqrt()
    });
    let (squares, vectors) = real::symmetric_eigen(scaled.view()).expect("the matrix is finite");
    let shape = |floor: usize, mode: usize| vectors[[floor - 1, mode]] / MASSES[floor - 1].sqrt();
    let (mut random, mut rows) = (Seed::new(0).random(), Vec::new());
    for (floor, gain) in SENSORS {
        for hz in LINES.map(|line| f64::from(line) / LINES_PER_HZ) {
            let omega = TAU * hz;
            let term = |mode: usize| {
                let loss = 2.0 * DAMPING[mode] * squares[mode].sqrt() * omega;
                shape(floor, mode) * shape(1, mode)
                    / Complex64::new(squares[mode] - omega * omega, loss)
            };
            let receptance: Complex64 = (0..MASSES.len()).map(term).sum();
            let noise = NOISE * Complex64::new(random.normal(), random.normal());
            let observation = Observation::new(hz, format!("floor{floor}").as_str(), "floor1");
            rows.push((observation, noise - gain * omega * omega * receptance));
        }
    }
    let mut table = Vec::new();
    frfit_formats::write_tidy(&mut table, rows.iter().map(|(at, value)| (at, value)))
        .expect("memory can be written");
    table
}
