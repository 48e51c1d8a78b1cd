# Malki's thesis, table 3.1: the compromise is 1017. The aversions are fitted to that table.
problem:
  type: age_replacement
  domino:
    first: {law: exponential, rate: 0.009}
    second: {law: exponential, rate: 0.0006}
    probability: 0.8
    delay: {law: exponential, rate: 0.0008}
    model: malki
  preventive_cost: 10
  corrective_cost: 100
  preventive_time: 70
  corrective_time: 1000
  cost_per: uptime
  objective: utility
  utility: {cost_weight: 0.3, cost_aversion: 260, availability_aversion: 8.78}
