# The setting hard-2-of-4_infinite. SARSOP proves that the optimum lies from 113.191 to 141.758.
# Read in prateekbhustali/imprl (Apache-2.0).
problem:
  type: inspection
  structure: atleast(2, c1, c2, c3, c4)
  down_cost: 750
  discount_factor: 0.8
  setup_cost: 4
  components:
  - name: c1
    transitions: [[0.82, 0.18, 0], [0, 0.87, 0.13], [0, 0, 1]]
    belief: [0.6, 0.4, 0]
    actions:
    - {name: replace, cost: 50, to: [[1, 0, 0], [0.95, 0.05, 0], [0.95, 0, 0.05]]}
    - {name: inspect, cost: 5, readings: [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.05, 0.95]]}
  - name: c2
    transitions: [[0.72, 0.28, 0], [0, 0.78, 0.22], [0, 0, 1]]
    belief: [0.6, 0.4, 0]
    actions:
    - {name: replace, cost: 30, to: [[1, 0, 0], [0.9, 0.1, 0], [0.9, 0, 0.1]]}
    - {name: inspect, cost: 3, readings: [[0.85, 0.15, 0], [0.075, 0.85, 0.075], [0, 0.1, 0.9]]}
  - name: c3
    transitions: [[0.79, 0.21, 0], [0, 0.85, 0.15], [0, 0, 1]]
    belief: [0.6, 0.4, 0]
    actions:
    - {name: replace, cost: 80, to: [[1, 0, 0], [0.98, 0.02, 0], [0.98, 0, 0.02]]}
    - {name: inspect, cost: 8, readings: [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.02, 0.98]]}
  - name: c4
    transitions: [[0.72, 0.28, 0], [0, 0.78, 0.22], [0, 0, 1]]
    belief: [0.6, 0.4, 0]
    actions:
    - {name: replace, cost: 90, to: [[1, 0, 0], [1, 0, 0], [1, 0, 0]]}
    - {name: inspect, cost: 4, readings: [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0, 1]]}
