# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# The timber plate, with the built-in model. README.md describes the plate and its synthetic data.
seed: 1
parameters:
  ex: {type: lognormal, mean: 1.1e10, cov: 0.1}
  ey: {type: lognormal, mean: 3.117e8, cov: 0.1}
  gxy: {type: lognormal, mean: 4.83e8, cov: 0.1}
  zeta: {type: lognormal, mean: 0.02, cov: 0.3}
data:
  file: synthetic.csv
  kind: accelerance
  responses: [sensor]
  references: [force]
  frequencies: [{from: 25, to: 35, step: 1}, {from: 65, to: 75, step: 1}]
error_model: {type: frequency_correlated, sigma_amplitude: 0.33, sigma_phase: 0.33, length_hz: 5, split: 0.8}
budget: 35
model:
  type: layered_plate
  size: [2.5, 1.1]
  layers: [{thickness: 0.027}, {thickness: 0.027, angle: 90}, {thickness: 0.027}]
  material:
    {ex: ex, ey: ey, ez: ey, gxy: gxy, gxz: 6.9e8, gyz: 6.9e7, nu_xy: 0.4, nu_xz: 0.4, nu_yz: 0.3, density: 450}
  damping_ratio: zeta
  points: {force: [0.1, 0.1], sensor: [2.4, 1.0]}
