# Made-up data: repairs that may fail, an overhaul that takes the period, and one crew for it all.
problem:
  type: condition
  structure: pump * (left + right)
  setup_cost: 6
  down_cost: 120
  discount_factor: 0.9
  capacity: 1
  components:
  - name: pump
    level: 2
    transitions: [[0.7, 0.2, 0.1, 0], [0, 2/3, 1/4, 1/12], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]
    running_cost: [1, 2, 5, 0]
    preventive_cost: 28
    corrective_cost: 56
    actions:
    - {name: repair, cost: 9, to: [[1, 0, 0, 0], [0.9, 0.1, 0, 0], [0, 0.9, 0.1, 0], [0, 0, 0.9, 0.1]]}
    - {name: overhaul, cost: [null, 16, 20, null], to: 0, takes_period: true}
  - name: left
    level: 1
    transitions: [[0.8, 0.15, 0.05], [0, 0.8, 0.2], [0, 0, 1]]
    preventive_cost: 12
    corrective_cost: 20
    must_act: failed
  - name: right
    transitions: [[0.8, 0.15, 0.05], [0, 0.8, 0.2], [0, 0, 1]]
    preventive_cost: 12
    corrective_cost: 20
