# Made-up data: a motor and two of three pumps must work, and all are replaced together.
problem:
  type: age_replacement
  structure: motor * atleast(2, pump1, pump2, pump3)
  components:
  - {name: motor, lifetime: {law: lognormal, mu: 9.2, sigma: 0.6}}
  - {name: pump1, shape: 2.2, scale: 7000}
  - {name: pump2, shape: 2.2, scale: 7000}
  - {name: pump3, shape: 1.6, scale: 9000}
  preventive_cost: 4000
  corrective_cost: 25000
  preventive_time: 16
  corrective_time: 120
