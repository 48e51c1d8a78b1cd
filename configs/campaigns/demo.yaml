# A small campaign: three searches against the proved optimum, on made-up instances.
campaign:
  instances:
  - {generate: selective, size: [30, 60], seed: [1, 2]}
  - {generate: rap, size: [8, 16], seed: [1, 2]}
  solvers: [dp, annealing, tabu, ga]
  seeds: 3
  budget: {evaluations: 2000, seconds: 5}
