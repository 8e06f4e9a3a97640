# yaml-language-server: $schema=../../schemas/study.schema.json
#
# Whether learning from the previous step's fit costs accuracy. It takes many seeds to tell.
# So the runs use the quicker update rule, which also prunes, and a swarm that stops sooner.
pipeline: paper.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20,
        21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40]
variants:
  afresh:
    set:
      surrogate.update: fixed_point
      acquisition.step_aside: true
      optimizer: {type: pso, particles: 500, stall_iterations: 8, tolerance: 1e-2}
    estimators: [global_reward, simple_reward]
  warm start:
    set:
      surrogate.warm_start: true
      surrogate.update: fixed_point
      acquisition.step_aside: true
      optimizer: {type: pso, particles: 500, stall_iterations: 8, tolerance: 1e-2}
    estimators: [global_reward, simple_reward]
