# Made-up data: two pumps, of which one must work. An inspection is right 85 times in 100.
problem:
  type: inspection
  structure: left + right
  down_cost: 300
  discount_factor: 0.9
  inspection_cost: 2
  accuracy: 0.85
  history: pumps-history.csv
  components:
  - {name: left, preventive_cost: 25, corrective_cost: 40, transitions: [[0.85, 0.13, 0.02], [0, 0.8, 0.2], [0, 0, 1]]}
  - {name: right, preventive_cost: 20, corrective_cost: 35, transitions: [[0.8, 0.17, 0.03], [0, 0.8, 0.2], [0, 0, 1]]}
