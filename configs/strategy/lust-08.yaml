# The system E*E of Lust, Roux and Riane (2009), over 50 missions. The ranges are made up.
# Lives are in days, and maintenance is in hours, of which a day has 24.
problem:
  type: strategy
  structure: (a3*(a4+a5)*a6)*(b3*(b4+b5)*b6)
  period: {low: 5, high: 100}
  break: {low: 2, high: 30}
  break_unit: 0.0416667
  components:
  - {name: a3, shape: 3, scale: 120, repair_time: 3, corrective_time: 5, preventive_time: 1, age: 30, working: true}
  - {name: a4, shape: 4, scale: 150, repair_time: 2, corrective_time: 4, preventive_time: 2, age: 60, working: false}
  - {name: a5, shape: 2.5, scale: 130, repair_time: 1, corrective_time: 3, preventive_time: 2, age: 28, working: true}
  - {name: a6, shape: 4, scale: 180, repair_time: 2, corrective_time: 6, preventive_time: 3, age: 56, working: false}
  - {name: b3, shape: 3, scale: 120, repair_time: 3, corrective_time: 5, preventive_time: 1, age: 30, working: true}
  - {name: b4, shape: 4, scale: 150, repair_time: 2, corrective_time: 4, preventive_time: 2, age: 60, working: false}
  - {name: b5, shape: 2.5, scale: 130, repair_time: 1, corrective_time: 3, preventive_time: 2, age: 28, working: true}
  - {name: b6, shape: 4, scale: 180, repair_time: 2, corrective_time: 6, preventive_time: 3, age: 56, working: false}
