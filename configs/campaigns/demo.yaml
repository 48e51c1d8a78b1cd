# A small campaign: three searches against the proved optimum, on made-up instances.
# There are 16, since a test among four solvers needs 8 on which they differ.
campaign:
  instances:
  - {generate: selective, size: [30, 60], seed: [1, 2, 3, 4]}
  - {generate: rap, size: [8, 16], seed: [1, 2, 3, 4]}
  solvers: [dp, annealing, tabu, ga]
  seeds: 3
  budget: {evaluations: 1000, seconds: 5}
