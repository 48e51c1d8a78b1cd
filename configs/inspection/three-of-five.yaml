# The setting hard-3-of-5. The best of 70 runs of deep learners costs 1578.24.
# Read in prateekbhustali/imprl (Apache-2.0).
problem:
  type: inspection
  structure: atleast(3, c1, c2, c3, c4, c5)
  down_cost: 2400
  discount_factor: 0.99
  horizon: 50
  components:
  - name: c1
    transitions: [[0.82, 0.13, 0.05, 0], [0, 0.87, 0.09, 0.04], [0, 0, 0.91, 0.09], [0, 0, 0, 1]]
    readings: failure
    actions:
    - {name: replace, cost: 30, to: [[1, 0, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0]]}
    - {name: inspect, cost: 20, readings: [[0.8, 0.2, 0, 0], [0.1, 0.8, 0.1, 0], [0, 0.1, 0.8, 0.1], [0, 0, 0, 1]]}
  - name: c2
    transitions: [[0.72, 0.19, 0.09, 0], [0, 0.78, 0.18, 0.04], [0, 0, 0.85, 0.15], [0, 0, 0, 1]]
    readings: failure
    actions:
    - {name: replace, cost: 90, to: [[1, 0, 0, 0], [0.9, 0.1, 0, 0], [0.9, 0, 0.1, 0], [0.9, 0, 0, 0.1]]}
    - {name: inspect, cost: 40, readings: [[0.85, 0.15, 0, 0], [0.075, 0.85, 0.075, 0], [0, 0.075, 0.85, 0.075], [0, 0, 0, 1]]}
  - name: c3
    transitions: [[0.79, 0.17, 0.04, 0], [0, 0.85, 0.09, 0.06], [0, 0, 0.91, 0.09], [0, 0, 0, 1]]
    readings: failure
    actions:
    - {name: replace, cost: 80, to: [[1, 0, 0, 0], [0.95, 0.05, 0, 0], [0.95, 0, 0.05, 0], [0.95, 0, 0, 0.05]]}
    - {name: inspect, cost: 25, readings: [[0.9, 0.1, 0, 0], [0.05, 0.9, 0.05, 0], [0, 0.05, 0.9, 0.05], [0, 0, 0, 1]]}
  - name: c4
    transitions: [[0.8, 0.12, 0.08, 0], [0, 0.83, 0.12, 0.05], [0, 0, 0.89, 0.11], [0, 0, 0, 1]]
    readings: failure
    actions:
    - {name: replace, cost: 250, to: [[1, 0, 0, 0], [0.85, 0.15, 0, 0], [0.85, 0, 0.15, 0], [0.85, 0, 0, 0.15]]}
    - {name: inspect, cost: 50, readings: [[0.95, 0.05, 0, 0], [0.025, 0.95, 0.025, 0], [0, 0.025, 0.95, 0.025], [0, 0, 0, 1]]}
  - name: c5
    transitions: [[0.88, 0.12, 0, 0], [0, 0.9, 0.1, 0], [0, 0, 0.93, 0.07], [0, 0, 0, 1]]
    readings: failure
    actions:
    - {name: replace, cost: 350, to: [[1, 0, 0, 0], [0.8, 0.2, 0, 0], [0.8, 0, 0.2, 0], [0.8, 0, 0, 0.2]]}
    - {name: inspect, cost: 100, readings: [[0.8, 0.2, 0, 0], [0.1, 0.8, 0.1, 0], [0, 0.1, 0.8, 0.1], [0, 0, 0, 1]]}
