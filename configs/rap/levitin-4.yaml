# Capacities against a demand curve: Levitin, Lisnianski, Ben-Haim and Elmakis (1998).
# Recalled by a model, not read in the paper. The figures reproduce the optima that the model
# recalled with them. Rows that no optimum uses are not confirmed.
problem:
  type: rap
  mixing: true
  max_units: 10
  min_reliability: 0.99
  demand:
  - {level: 100, duration: 20}
  - {level: 80, duration: 30}
  - {level: 40, duration: 50}
  technologies:
  - {stage: s1, name: v1, reliability: 0.97, cost: 0.52, capacity: 50}
  - {stage: s1, name: v2, reliability: 0.964, cost: 0.62, capacity: 80}
  - {stage: s1, name: v3, reliability: 0.98, cost: 0.72, capacity: 80}
  - {stage: s1, name: v4, reliability: 0.969, cost: 0.89, capacity: 100}
  - {stage: s1, name: v5, reliability: 0.96, cost: 1.02, capacity: 150}
  - {stage: s2, name: v1, reliability: 0.967, cost: 0.516, capacity: 20}
  - {stage: s2, name: v2, reliability: 0.914, cost: 0.916, capacity: 50}
  - {stage: s2, name: v3, reliability: 0.96, cost: 0.967, capacity: 50}
  - {stage: s2, name: v4, reliability: 0.953, cost: 1.367, capacity: 75}
  - {stage: s3, name: v1, reliability: 0.959, cost: 0.214, capacity: 60}
  - {stage: s3, name: v2, reliability: 0.97, cost: 0.384, capacity: 90}
  - {stage: s3, name: v3, reliability: 0.959, cost: 0.534, capacity: 180}
  - {stage: s3, name: v4, reliability: 0.96, cost: 0.614, capacity: 200}
  - {stage: s3, name: v5, reliability: 0.97, cost: 0.783, capacity: 200}
  - {stage: s3, name: v6, reliability: 0.96, cost: 0.813, capacity: 240}
  - {stage: s4, name: v1, reliability: 0.989, cost: 0.683, capacity: 25}
  - {stage: s4, name: v2, reliability: 0.979, cost: 0.645, capacity: 25}
  - {stage: s4, name: v3, reliability: 0.98, cost: 0.697, capacity: 30}
  - {stage: s4, name: v4, reliability: 0.96, cost: 1.19, capacity: 70}
  - {stage: s4, name: v5, reliability: 0.98, cost: 1.26, capacity: 70}
