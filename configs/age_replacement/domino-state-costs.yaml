# Made-up data: a planned replacement costs more when one part has already failed.
problem:
  type: age_replacement
  domino:
    first: {law: exponential, rate: 0.0009}
    second: {law: exponential, rate: 0.0006}
    probability: 0.8
    delay: {law: exponential, rate: 0.0008}
  preventive_cost: {both: 10, first_only: 30, second_only: 45}
  corrective_cost: 200
  preventive_time: 5
  corrective_time: 25
