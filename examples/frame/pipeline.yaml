# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# The storey stiffnesses of a real three-storey frame. README.md says where the measurements are.
seed: 1
parameters:
  k1: {type: lognormal, mean: 52.5e3, cov: 0.25}
  k2: {type: lognormal, mean: 52.5e3, cov: 0.25}
  k3: {type: lognormal, mean: 52.5e3, cov: 0.25}
data:
  file:
    # The file has no header, so its responses are numbered.
    - file: Experimental.csv
      frequency_unit: hz
      reference: floor1
      rename: {1: floor1, 2: floor2, 3: floor3}
  kind: accelerance
  references: [floor1]
  frequencies: [{from: 5, to: 30, step: 0.5}]
model:
  type: lumped
  masses: {floor1: 5.2, floor2: 4.4, floor3: 4.7}
  springs:
    - {between: [ground, floor1], stiffness: k1}
    - {between: [floor1, floor2], stiffness: k2}
    - {between: [floor2, floor3], stiffness: k3}
  loss_factor: 0.004
error_model: {type: iid, precision: 12.5}
budget: 35
