# Made-up data: a bridge given by its path sets, with several laws and a part with its own actions.
problem:
  type: selective
  paths: [[pump A, valve A], [pump B, valve B], [pump A, crossover, valve B], [pump B, crossover, valve A]]
  mission: 500
  limits: {time: 8, cost: 900}
  components:
  - {name: pump A, shape: 2.2, scale: 3000, age: 2100, preventive_time: 4, preventive_cost: 500}
  - name: pump B
    lifetime: {law: gamma, shape: 3, scale: 900}
    age: 2500
    working: false
    actions:
    - {name: patch, age_factor: 1, time: 1.5, cost: 80}
    - {name: overhaul, age_factor: 0.4, time: 3, cost: 300}
    - {name: swap, age_factor: 0, time: 5, cost: 650}
  - {name: valve A, lifetime: {law: lognormal, mu: 8, sigma: 0.5}, age: 1800, preventive_time: 1, preventive_cost: 120}
  - {name: valve B, lifetime: {law: normal, mean: 3500, sd: 900}, age: 2600, preventive_time: 1, preventive_cost: 120}
  - {name: crossover, lifetime: {law: exponential, rate: 2e-4}, working: false, repair_time: 0.5, repair_cost: 30, corrective_time: 2, corrective_cost: 150}
