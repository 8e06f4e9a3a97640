# yaml-language-server: $schema=../../schemas/pipeline.schema.json
#
# The two masses, solved by a script. The data is synthetic.
parameters:
  k: {type: lognormal, mean: 4e6, cov: 0.2}
  m: {type: lognormal, mean: 300, cov: 0.2}
  c: {type: lognormal, mean: 2e3, cov: 0.2}
data: {file: ../two_dof/three_parameters.csv, kind: accelerance}
model:
  type: command
  run: [python3, "{dir}/solver.py", "{input}", "{output}"]
  kind: receptance  # what the script writes; frfit converts it
  timeout_s: 60
error_model: {type: iid, precision: 100}
budget: 30
