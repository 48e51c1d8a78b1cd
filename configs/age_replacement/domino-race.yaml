# Made-up data: a pair in which the first failure may bring the second part down early.
problem:
  type: age_replacement
  domino:
    first: {law: exponential, rate: 0.0009}
    second: {law: exponential, rate: 0.0006}
    probability: 0.8
    delay: {law: exponential, rate: 0.0008}
  preventive_cost: 10
  corrective_cost: 100
  preventive_time: 5
  corrective_time: 25
