# Malki's thesis, section 3.4: the most available age of a domino pair is 897.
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
  objective: availability
