# yaml-language-server: $schema=../../schemas/study.schema.json
#
# The paper's settings on the timber plate, and frfit's default method.
pipeline: pipeline.yaml
seeds: [0, 1, 2, 3, 4]
variants:
  paper:
    set:
      design: {type: lhs, size: 15}
      surrogate: {type: rpce_sbl, numerator_degree: 2, denominator_degree: 2, update: direct, sampler: {type: tmcmc}}
      acquisition: {type: ei_softplus, samples: 50, sharpness: 1, step_aside: false}
      optimizer: {type: pso, particles: 40, stall_iterations: 20}
      stop: budget
      restarts: 0
    estimators: [global_reward, simple_reward]
  default method: {}
