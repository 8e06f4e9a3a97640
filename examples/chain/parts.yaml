# yaml-language-server: $schema=../../schemas/study.schema.json
#
# What the default method loses without each of its safeguards.
pipeline: pipeline.yaml
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]
variants:
  default: {}
  no trust region:
    set: {acquisition: {type: peak_search, trust_region: {enabled: false}}}
  no exploration:
    set: {acquisition: {type: peak_search, exploration: {enabled: false}}}
  no restarts:
    set: {restarts: 0}
  neither exploration nor restarts:
    set: {restarts: 0, acquisition: {type: peak_search, exploration: {enabled: false}}}
  # `reduced_model` is nearly exact for this chain. Most structures have to do without.
  inexact surrogate:
    set: {surrogate: pole_tracking}
  inexact, no trust region:
    set: {surrogate: pole_tracking, acquisition: {type: peak_search, trust_region: {enabled: false}}}
  inexact, no exploration:
    set: {surrogate: pole_tracking, acquisition: {type: peak_search, exploration: {enabled: false}}}
  inexact, no restarts:
    set: {surrogate: pole_tracking, restarts: 0}
