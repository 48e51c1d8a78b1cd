# The system E+(E*E) of Lust, Roux and Riane (2009), where E is a block of four components.
# Ages and the mission are in days; maintenance is in hours.
problem:
  type: selective
  structure: (a3*(a4+a5)*a6)+((b3*(b4+b5)*b6)*(c3*(c4+c5)*c6))
  mission: 40
  limits: {time: 18}
  components:
  - {name: a3, shape: 3, scale: 120, repair_time: 3, corrective_time: 5, preventive_time: 1, age: 30, working: true}
  - {name: a4, shape: 4, scale: 150, repair_time: 2, corrective_time: 4, preventive_time: 2, age: 60, working: false}
  - {name: a5, shape: 2.5, scale: 130, repair_time: 1, corrective_time: 3, preventive_time: 2, age: 28, working: true}
  - {name: a6, shape: 4, scale: 180, repair_time: 2, corrective_time: 6, preventive_time: 3, age: 56, working: false}
  - {name: b3, shape: 3, scale: 120, repair_time: 3, corrective_time: 5, preventive_time: 1, age: 30, working: true}
  - {name: b4, shape: 4, scale: 150, repair_time: 2, corrective_time: 4, preventive_time: 2, age: 60, working: false}
  - {name: b5, shape: 2.5, scale: 130, repair_time: 1, corrective_time: 3, preventive_time: 2, age: 28, working: true}
  - {name: b6, shape: 4, scale: 180, repair_time: 2, corrective_time: 6, preventive_time: 3, age: 56, working: false}
  - {name: c3, shape: 3, scale: 120, repair_time: 3, corrective_time: 5, preventive_time: 1, age: 30, working: true}
  - {name: c4, shape: 4, scale: 150, repair_time: 2, corrective_time: 4, preventive_time: 2, age: 60, working: false}
  - {name: c5, shape: 2.5, scale: 130, repair_time: 1, corrective_time: 3, preventive_time: 2, age: 28, working: true}
  - {name: c6, shape: 4, scale: 180, repair_time: 2, corrective_time: 6, preventive_time: 3, age: 56, working: false}
