# The five stages of Malki's thesis, table 4.1.
# Each stage is renewed at its m-th failure, which is paid for from the budget.
# The thesis found 0.3557 by annealing; the optimum is 0.3626.
problem:
  type: rap
  horizon: 100
  max_units: 8
  limits: {cost: 100}
  replacement: m_failure
  technologies:
  - {stage: s1, name: t1, rate: 0.0078, cost: 3.8, setup_cost: 6, loss_rate: 0.15}
  - {stage: s1, name: t2, rate: 0.0082, cost: 2.8, setup_cost: 6, loss_rate: 0.15}
  - {stage: s1, name: t3, rate: 0.0083, cost: 2, setup_cost: 6, loss_rate: 0.15}
  - {stage: s1, name: t4, rate: 0.0084, cost: 1.4, setup_cost: 6, loss_rate: 0.15}
  - {stage: s1, name: t5, rate: 0.0114, cost: 0.8, setup_cost: 6, loss_rate: 0.15}
  - {stage: s2, name: t1, rate: 0.0061, cost: 3, setup_cost: 4, loss_rate: 0.21}
  - {stage: s2, name: t2, rate: 0.01, cost: 2.7, setup_cost: 4, loss_rate: 0.21}
  - {stage: s2, name: t3, rate: 0.0102, cost: 2, setup_cost: 4, loss_rate: 0.21}
  - {stage: s2, name: t4, rate: 0.0127, cost: 1.4, setup_cost: 4, loss_rate: 0.21}
  - {stage: s2, name: t5, rate: 0.0144, cost: 1.2, setup_cost: 4, loss_rate: 0.21}
  - {stage: s3, name: t1, rate: 0.0078, cost: 3.4, setup_cost: 5, loss_rate: 0.12}
  - {stage: s3, name: t2, rate: 0.0098, cost: 2.5, setup_cost: 5, loss_rate: 0.12}
  - {stage: s3, name: t3, rate: 0.0107, cost: 1.6, setup_cost: 5, loss_rate: 0.12}
  - {stage: s3, name: t4, rate: 0.012, cost: 1.3, setup_cost: 5, loss_rate: 0.12}
  - {stage: s3, name: t5, rate: 0.0136, cost: 1.2, setup_cost: 5, loss_rate: 0.12}
  - {stage: s4, name: t1, rate: 0.0062, cost: 3.2, setup_cost: 2, loss_rate: 0.15}
  - {stage: s4, name: t2, rate: 0.0094, cost: 2.9, setup_cost: 2, loss_rate: 0.15}
  - {stage: s4, name: t3, rate: 0.0121, cost: 2, setup_cost: 2, loss_rate: 0.15}
  - {stage: s4, name: t4, rate: 0.0135, cost: 1.8, setup_cost: 2, loss_rate: 0.15}
  - {stage: s4, name: t5, rate: 0.0135, cost: 0.8, setup_cost: 2, loss_rate: 0.15}
  - {stage: s5, name: t1, rate: 0.0077, cost: 3.1, setup_cost: 4, loss_rate: 0.18}
  - {stage: s5, name: t2, rate: 0.0087, cost: 2, setup_cost: 4, loss_rate: 0.18}
  - {stage: s5, name: t3, rate: 0.0099, cost: 1.3, setup_cost: 4, loss_rate: 0.18}
  - {stage: s5, name: t4, rate: 0.0105, cost: 0.8, setup_cost: 4, loss_rate: 0.18}
  - {stage: s5, name: t5, rate: 0.0124, cost: 0.6, setup_cost: 4, loss_rate: 0.18}
