# Six made-up stations, with times in hours and a limit on the cost per hour.
# The tower runs on either of its two supplies; the hill needs both of its own.
problem:
  type: network
  periods: [4, 6, 8, 10]
  stations:
  - {name: well, shape: 2.0, scale: 2400, pm_relief: 4.0e-05, pm_cost: 40, repair_cost: 1500, overhaul_cost: 3400, pm_time: 2, repair_time: 44, overhaul_time: 37}
  - {name: plant, shape: 1.9, scale: 2100, pm_relief: 5.0e-05, pm_cost: 100, repair_cost: 1700, overhaul_cost: 2000, pm_time: 3, repair_time: 48, overhaul_time: 41}
  - {name: north, shape: 2.7, scale: 3400, pm_relief: 6.0e-05, pm_cost: 40, repair_cost: 1300, overhaul_cost: 2000, pm_time: 1, repair_time: 21, overhaul_time: 65}
  - {name: south, shape: 2.4, scale: 4400, pm_relief: 3.0e-05, pm_cost: 100, repair_cost: 1900, overhaul_cost: 2000, pm_time: 3, repair_time: 34, overhaul_time: 72}
  - {name: tower, shape: 2.3, scale: 5100, pm_relief: 6.0e-05, pm_cost: 60, repair_cost: 1300, overhaul_cost: 2700, pm_time: 3, repair_time: 34, overhaul_time: 72, supply: any}
  - {name: hill, shape: 2.4, scale: 3800, pm_relief: 2.0e-05, pm_cost: 100, repair_cost: 1600, overhaul_cost: 4000, pm_time: 1, repair_time: 31, overhaul_time: 64}
  clients: {tower: 3, hill: 1}
  links:
  - {from: well, to: plant, ride_through: 0.7}
  - {from: plant, to: north, ride_through: 0.8}
  - {from: plant, to: south, ride_through: 0.4}
  - {from: north, to: tower, ride_through: 0.2}
  - {from: south, to: tower, ride_through: 0.7}
  - {from: south, to: hill, ride_through: 0.4}
  - {from: well, to: hill, ride_through: 0.7}
  limits: {cost_rate: 6.968}
