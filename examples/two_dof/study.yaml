# yaml-language-server: $schema=../../schemas/study.schema.json
#
# The paper's convergence figure for the two masses, with frfit's default method beside it.
pipeline: paper.yaml
seeds: [0, 1, 2, 3, 4]
variants:
  paper:
    estimators: [global_reward, simple_reward]
  paper without surrogate error:
    set: {surrogate.surrogate_error: false}
    estimators: [global_reward, simple_reward]
  default method:
    set: {design: null, surrogate: null, acquisition: null, optimizer: null, stop: null, restarts: null}
  fixed design:
    fixed_design: [15, 20, 25, 30, 35, 40, 45, 50]
    estimators: [global_reward]
