# Made-up data: one unit that wears out. It is best replaced at age 493.
problem:
  type: age_replacement
  lifetime: {law: weibull, shape: 2.5, scale: 1000}
  preventive_cost: 1
  corrective_cost: 5
