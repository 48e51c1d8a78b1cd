# The system of Djelloul, Khatab, Aghezzaf and Sari (2015).
# The mission is random, and every component runs the same one.
problem:
  type: selective
  structure: (c11+c12)*(c21+c22)
  mission: {law: uniform, low: 2, high: 10}
  limits: {time: 9, cost: 25}
  imperfect: {levels: 6, fixed_cost: 1, fixed_time: 1}
  components:
  - {name: c11, scale: 15, shape: 1.5, age: 15, working: true, preventive_cost: 12, corrective_cost: 12, repair_cost: 6, preventive_time: 5, corrective_time: 3, repair_time: 1}
  - {name: c12, scale: 15, shape: 1.5, age: 20, working: false, preventive_cost: 12, corrective_cost: 12, repair_cost: 5, preventive_time: 5, corrective_time: 3, repair_time: 1}
  - {name: c21, scale: 20, shape: 3, age: 8, working: false, preventive_cost: 14, corrective_cost: 14, repair_cost: 5, preventive_time: 4, corrective_time: 2, repair_time: 2}
  - {name: c22, scale: 20, shape: 3, age: 15, working: true, preventive_cost: 15, corrective_cost: 15, repair_cost: 6, preventive_time: 4, corrective_time: 2, repair_time: 2}
