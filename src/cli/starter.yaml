# yaml-language-server: $schema=pipeline.schema.json
#
# A two-storey frame with unknown storey stiffnesses. `frfit run pipeline.yaml` runs it as it is.
# `frfit plugins` lists every `type`, and `frfit check pipeline.yaml` validates your changes.

seed: 1

# What is unknown, and what you believe before the measurement.
# cov is the standard deviation over the mean.
parameters:
  k1: {type: lognormal, mean: 50e3, cov: 0.25}
  k2: {type: lognormal, mean: 50e3, cov: 0.25}

# Your measurements, as CSV with the columns frequency_hz,response,reference,real,imag.
data:
  file: synthetic.csv  # made from the model below at k1 = 41e3 and k2 = 58e3, with noise
  kind: accelerance    # or mobility, receptance
  # Leave these three out to use the whole file.
  responses: [floor1, floor2]
  references: [floor1]
  frequencies: [{from: 4, to: 36, step: 1}]

# Each number may be a parameter's name or an expression, such as 12 * E * I / h^3.
model:
  type: lumped
  masses: {floor1: 5.2, floor2: 4.4}
  springs:
    - {between: [ground, floor1], stiffness: k1}
    - {between: [floor1, floor2], stiffness: k2}
  loss_factor: 0.04
# Your own solver instead:
# model: {type: command, run: [python3, "{dir}/solver.py", "{input}", "{output}"]}

# How far measurement and model may differ: a precision of 50 is 10 % in amplitude, 0.1 rad in phase.
# Without this line, frfit estimates both.
error_model: {type: iid, precision: 50}

# The most model solves. Raise it and run again to carry on.
budget: 30
