# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# The timber plate, with CalculiX. README.md describes the plate and its synthetic data.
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
  type: calculix
  deck: plate.inp
  points: {force: {node: 119, direction: z}, sensor: {node: 1173, direction: z}}
  modes: 30
  damping_ratio: zeta
