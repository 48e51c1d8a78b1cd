# Q-learning at two rates of exploration, beside the best thresholds and the optimum. The wear is made up.
campaign:
  instances: [../condition/two-of-three.yaml, ../condition/one-crew.yaml]
  solvers:
  - {type: q-learning, grid: {exploration: [0.05, 0.2]}}
  - thresholds
  reference: [policy-iteration]
  seeds: 5
  budget: {samples: 200000, evaluations: 50000}  # enough to try every setting of the thresholds
