# Made-up data: a unit is patched up when it fails, and replaced at fixed intervals.
problem:
  type: periodic
  lifetime: {law: weibull, shape: 2.5, scale: 1000}
  on_failure: repair
  preventive_cost: 1
  corrective_cost: 5
