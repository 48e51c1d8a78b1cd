# The series system of Tillman, Hwang and Kuo (1977), as RePyability 0.15 lists it.
# The goal is turned round, with a made-up floor: the least cost at which it reaches 0.9.
problem:
  type: rrap
  horizon: 1000
  max_units: 10
  unit_reliability: {low: 0.5, high: 0.999999}
  min_reliability: 0.9
  limits: {volume: 110, weight: 200}
  stages:
  - {name: s1, alpha: 2.33e-05, beta: 1.5, volume: 1, weight: 7}
  - {name: s2, alpha: 1.45e-05, beta: 1.5, volume: 2, weight: 8}
  - {name: s3, alpha: 5.41e-06, beta: 1.5, volume: 3, weight: 8}
  - {name: s4, alpha: 8.05e-05, beta: 1.5, volume: 4, weight: 6}
  - {name: s5, alpha: 1.95e-05, beta: 1.5, volume: 2, weight: 9}
