# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# A hard case: light damping, wide priors, one sensor and few lines give the posterior many side peaks.
# The data is synthetic:
#   frfit simulate pipeline.yaml --at k1=6e5,k2=1.5e6,k3=7e5,k4=1.3e6 --noise --out synthetic.csv
parameters:
  k1: {type: lognormal, mean: 1e6, cov: 0.4}
  k2: {type: lognormal, mean: 1e6, cov: 0.4}
  k3: {type: lognormal, mean: 1e6, cov: 0.4}
  k4: {type: lognormal, mean: 1e6, cov: 0.4}
data:
  file: synthetic.csv
  kind: accelerance
  responses: [b]
  references: [d]
  frequencies: [{from: 4, to: 34, step: 3}]
model:
  type: lumped
  masses: {a: 100, b: 100, c: 100, d: 100}
  springs:
    - {between: [ground, a], stiffness: k1, damping: 200}
    - {between: [a, b], stiffness: k2}
    - {between: [b, c], stiffness: k3}
    - {between: [c, d], stiffness: k4}
  loss_factor: 0.005
error_model: {type: iid, precision: 50}
budget: 120
