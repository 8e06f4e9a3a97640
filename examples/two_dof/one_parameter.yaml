# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# The one-parameter example of Schneider et al. (arXiv 2408.03569), with the published settings.
# The data is synthetic:
#   frfit simulate one_parameter.yaml --at k=2.8e6 --noise --out one_parameter.csv
seed: 1
parameters:
  k: {type: lognormal, mean: 4e6, cov: 0.2}
data:
  file: one_parameter.csv
  kind: accelerance
  responses: ["2"]
  references: ["1"]
  frequencies: [10, 11, 12, 28, 30, 32]
model: {type: two_dof, stiffness: k, mass: 300, damping: 2e3}
error_model: {type: iid, precision: 100}
budget: 10

design: {type: lhs, size: 3}
surrogate:
  type: rpce_sbl
  numerator_degree: 2
  denominator_degree: 2
  basis: standard_normal
  update: direct
  sampler: {type: tmcmc}
acquisition: {type: ei_softplus, samples: 100, sharpness: 1, step_aside: false}
optimizer: {type: pso, particles: 100, stall_iterations: 20}
stop: budget
restarts: 0
