# Capacities against a demand curve: Levitin, Lisnianski and Elmakis (1997).
# Recalled by a model, not read in the paper. The figures reproduce the optima that the model
# recalled with them. Rows that no optimum uses are not confirmed.
problem:
  type: rap
  mixing: true
  max_units: 10
  min_reliability: 0.99
  demand:
  - {level: 100, duration: 4203}
  - {level: 80, duration: 788}
  - {level: 50, duration: 1228}
  - {level: 20, duration: 2536}
  technologies:
  - {stage: s1, name: v1, reliability: 0.98, cost: 0.59, capacity: 120}
  - {stage: s1, name: v2, reliability: 0.977, cost: 0.535, capacity: 100}
  - {stage: s1, name: v3, reliability: 0.982, cost: 0.47, capacity: 85}
  - {stage: s1, name: v4, reliability: 0.978, cost: 0.42, capacity: 85}
  - {stage: s1, name: v5, reliability: 0.983, cost: 0.4, capacity: 48}
  - {stage: s1, name: v6, reliability: 0.92, cost: 0.18, capacity: 31}
  - {stage: s1, name: v7, reliability: 0.984, cost: 0.22, capacity: 26}
  - {stage: s2, name: v1, reliability: 0.995, cost: 0.205, capacity: 100}
  - {stage: s2, name: v2, reliability: 0.996, cost: 0.189, capacity: 92}
  - {stage: s2, name: v3, reliability: 0.997, cost: 0.091, capacity: 53}
  - {stage: s2, name: v4, reliability: 0.997, cost: 0.056, capacity: 28}
  - {stage: s2, name: v5, reliability: 0.998, cost: 0.042, capacity: 21}
  - {stage: s3, name: v1, reliability: 0.971, cost: 7.525, capacity: 100}
  - {stage: s3, name: v2, reliability: 0.973, cost: 4.72, capacity: 60}
  - {stage: s3, name: v3, reliability: 0.971, cost: 3.59, capacity: 40}
  - {stage: s3, name: v4, reliability: 0.976, cost: 2.42, capacity: 20}
  - {stage: s4, name: v1, reliability: 0.977, cost: 0.18, capacity: 115}
  - {stage: s4, name: v2, reliability: 0.978, cost: 0.16, capacity: 100}
  - {stage: s4, name: v3, reliability: 0.978, cost: 0.15, capacity: 91}
  - {stage: s4, name: v4, reliability: 0.983, cost: 0.121, capacity: 72}
  - {stage: s4, name: v5, reliability: 0.981, cost: 0.102, capacity: 72}
  - {stage: s4, name: v6, reliability: 0.971, cost: 0.096, capacity: 72}
  - {stage: s4, name: v7, reliability: 0.983, cost: 0.071, capacity: 55}
  - {stage: s4, name: v8, reliability: 0.982, cost: 0.049, capacity: 25}
  - {stage: s4, name: v9, reliability: 0.977, cost: 0.044, capacity: 25}
  - {stage: s5, name: v1, reliability: 0.984, cost: 0.986, capacity: 128}
  - {stage: s5, name: v2, reliability: 0.983, cost: 0.825, capacity: 100}
  - {stage: s5, name: v3, reliability: 0.987, cost: 0.49, capacity: 60}
  - {stage: s5, name: v4, reliability: 0.981, cost: 0.475, capacity: 51}
