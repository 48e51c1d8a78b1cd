# Made-up data: the cheapest design that is 99.9 % reliable. The sensors vote two out of n.
problem:
  type: rap
  structure: sensors * (feed1*pump1 + feed2*pump2 + feed1*tie*pump2 + feed2*tie*pump1)
  min_reliability: 0.999
  limits: {weight: 70}
  mixing: true
  max_units: 6
  required: {sensors: 2}
  technologies:
  - {stage: sensors, name: basic, reliability: 0.90, cost: 2, weight: 1}
  - {stage: sensors, name: sealed, reliability: 0.98, cost: 5.5, weight: 2}
  - {stage: feed1, name: cable, reliability: 0.92, cost: 4, weight: 6}
  - {stage: feed2, name: cable, reliability: 0.88, cost: 3, weight: 5}
  - {stage: tie, name: switch, reliability: 0.95, cost: 1.5, weight: 2}
  - {stage: pump1, name: small, reliability: 0.80, cost: 6, weight: 9}
  - {stage: pump1, name: large, reliability: 0.95, cost: 13, weight: 14}
  - {stage: pump2, name: small, reliability: 0.80, cost: 6, weight: 9}
  - {stage: pump2, name: large, reliability: 0.95, cost: 13, weight: 14}
