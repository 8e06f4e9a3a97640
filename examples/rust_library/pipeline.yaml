# Every part of this run comes from a dynamic library. Run `cargo build` in this folder first.
# The data is synthetic: frfit simulate pipeline.yaml --at k=1700 --noise --out synthetic.csv
libraries: [target/debug/my_plugins]
parameters:
  k: {type: lognormal, mean: 2000, cov: 0.2}
data:
  file: synthetic.csv
  kind: accelerance
  responses: [mass]
  references: [mass]
  frequencies: [{from: 2, to: 8, step: 1}]
model: {type: oscillator, mass: 2, loss: 0.2}
error_model: {type: weighted, sigma_per_hz: 0.01}
budget: 12
surrogate: log_plane
acquisition: {type: upper_mean, boldness: 0.5}
optimizer: restarted_climb
