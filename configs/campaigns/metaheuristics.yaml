# The four metaheuristics on three problem types, with the same number of evaluations each.
# The instances are made up. The time limit is only a guard: the evaluations end each run.
campaign:
  instances:
  - {generate: selective, size: [50, 200], seed: [1, 2, 3]}
  - {generate: rap, size: [15, 50], seed: [1, 2, 3]}
  - {generate: network, size: [12, 30], seed: [1, 2, 3]}
  solvers: [annealing, tabu, grasp, ga]
  seeds: 10
  budget: {evaluations: 20000, seconds: 30}
