# A model in C. Run `make` in this folder first. The data is synthetic:
#   frfit simulate pipeline.yaml --at modulus=64e9,loss=0.03 --noise --out synthetic.csv
libraries: [bar]  # libbar.so, libbar.dylib or bar.dll
parameters:
  modulus: {type: lognormal, mean: 70e9, cov: 0.1}
  loss: {type: lognormal, mean: 0.02, cov: 0.5}
data:
  file: synthetic.csv
  kind: mobility
  responses: [tip]
  references: [tip]
  frequencies: [{from: 100, to: 3500, step: 100}]
model: {type: bar, length: 2, area: 1e-4, density: 2700}
error_model: {type: iid, precision: 200}
budget: 30
