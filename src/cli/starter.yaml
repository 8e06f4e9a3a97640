# yaml-language-server: $schema=pipeline.schema.json
#
# A five-storey frame with unknown stiffness and damping. `frfit run pipeline.yaml` runs it as it is.
# `frfit plugins` lists every `type`, and `frfit check pipeline.yaml` validates your changes.
#
# The data is synthetic, from a frame with k1 = 41e3, k2 = 58e3 and a damping near 0.3 %. As a real
# one would, it differs from the model: its masses are up to 6 % off, each mode has its own
# damping, the sensors' gains are up to 4 % off, and there is noise.

seed: 1

# What is unknown, and what you believe before the measurement.
# cov is the standard deviation over the mean.
parameters:
  k1: {type: lognormal, mean: 50e3, cov: 0.25}    # the ground storey, in N/m
  k2: {type: lognormal, mean: 50e3, cov: 0.25}    # each storey above it
  zeta: {type: lognormal, mean: 0.01, cov: 1.0}   # the damping ratio

# Your measurements, as CSV with the columns frequency_hz,response,reference,real,imag.
data:
  file: synthetic.csv
  kind: accelerance    # or mobility, receptance
  # Leave these three out to use the whole file.
  responses: [floor1, floor2, floor5]
  references: [floor1]
  frequencies: [{from: 2, to: 36}]

# Each number may be a parameter's name or an expression, such as 12 * E * I / h^3.
model:
  type: lumped
  masses: {floor1: 5, floor2: 5, floor3: 5, floor4: 5, floor5: 5}
  springs:
    - {between: [ground, floor1], stiffness: k1}
    - {between: [floor1, floor2], stiffness: k2}
    - {between: [floor2, floor3], stiffness: k2}
    - {between: [floor3, floor4], stiffness: k2}
    - {between: [floor4, floor5], stiffness: k2}
  loss_factor: 2 * zeta
# Your own solver instead:
# model: {type: command, run: [python3, "{dir}/solver.py", "{input}", "{output}"]}

# The most model solves. Raise it and run again to carry on.
budget: 40
