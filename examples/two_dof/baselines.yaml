# yaml-language-server: $schema=../../schemas/study.schema.json
#
# Other surrogates in the paper's loop, and an optimizer with none.
pipeline: paper.yaml
seeds: [0, 1, 2, 3, 4]
variants:
  RPCE in physical parameters:
    set: {surrogate.basis: physical, optimizer: multi_start}
  least-squares RPCE:
    set: {surrogate: rpce_least_squares, optimizer: multi_start}
  plain PCE:
    set: {surrogate: pce, optimizer: multi_start}
  Gaussian process on the objective:
    set: {surrogate: gaussian_process, acquisition: log_ei, optimizer: multi_start}
  Gauss-Newton on the model:
    set: {surrogate: none, optimizer: {type: multi_start, samples: 0}, budget: 200}
