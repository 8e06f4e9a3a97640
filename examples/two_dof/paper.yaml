# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# The three-parameter example of Schneider et al. (arXiv 2408.03569), with the published settings.
# These end about 0.2 % from the MAP, short of what frfit calls converged, and the run says so.
# A new run with `--set surrogate.basis=physical` gets there. The data is synthetic:
#   frfit simulate paper.yaml --at k=2.8e6,m=450,c=3e3 --noise --out three_parameters.csv
seed: 1
parameters:
  k: {type: lognormal, mean: 4e6, cov: 0.2}
  m: {type: lognormal, mean: 300, cov: 0.2}
  c: {type: lognormal, mean: 2e3, cov: 0.2}
data:
  file: three_parameters.csv
  kind: accelerance
  responses: ["2"]
  references: ["1"]
  frequencies: [10, 11, 12, 28, 30, 32]
model: {type: two_dof}
error_model: {type: iid, precision: 100}
budget: 50

design: {type: lhs, size: 15}
surrogate:
  type: rpce_sbl
  numerator_degree: 2
  denominator_degree: 2
  basis: standard_normal
  update: direct
  sampler: {type: tmcmc}
acquisition: {type: ei_softplus, samples: 100, sharpness: 1, step_aside: false}
optimizer: {type: pso, particles: 500, stall_iterations: 20}
stop: budget
restarts: 0
