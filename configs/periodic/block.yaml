# Made-up data: a unit is replaced when it fails, and also at fixed intervals.
problem:
  type: periodic
  lifetime: {law: gamma, shape: 2, scale: 100}
  on_failure: replace
  preventive_cost: 1
  corrective_cost: 10
