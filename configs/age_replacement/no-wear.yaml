# Made-up data: a unit that does not wear out, and so should run to failure.
problem:
  type: age_replacement
  lifetime: {law: exponential, rate: 0.001}
  preventive_cost: 1
  corrective_cost: 5
