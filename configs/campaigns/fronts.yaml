# Fronts of reliability, cost and weight on Fyffe's system, ranked by hypervolume.
campaign:
  instances: [{suite: fyffe, only: [fyffe-159-*, fyffe-191-*]}]
  over: [cost, weight]
  solvers: [nsga2, ga, tabu]
  reference: [dp]
  seeds: 5
  budget: {evaluations: 5000}
