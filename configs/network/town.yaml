# A made-up town's water network: 30 stations, five sources, and seven options each.
# Every figure is invented. Times are in hours, and the limit is on the cost per hour.
problem:
  type: network
  limits: {cost_rate: 27.0}
  clients: {old_town: 14, hospital: 10, market: 9, harbour: 4, factories: 8, airport: 3,
            university: 5, north_suburb: 12, heights: 6, villages: 2}
  stations:
  - {name: river_intake, shape: 2.1, scale: 3200, pm_relief: 4.1e-5, pm_cost: 70, repair_cost: 1600, overhaul_cost: 2700, pm_time: 2, repair_time: 48, overhaul_time: 37}
  - {name: dam_intake, shape: 1.8, scale: 3800, pm_relief: 2.7e-5, pm_cost: 70, repair_cost: 1500, overhaul_cost: 3700, pm_time: 2, repair_time: 30, overhaul_time: 64}
  - {name: east_wells, shape: 2.4, scale: 4900, pm_relief: 3.9e-5, pm_cost: 90, repair_cost: 2000, overhaul_cost: 2100, pm_time: 3, repair_time: 34, overhaul_time: 50}
  - {name: west_wells, shape: 1.9, scale: 3100, pm_relief: 3.3e-5, pm_cost: 120, repair_cost: 1300, overhaul_cost: 3200, pm_time: 3, repair_time: 39, overhaul_time: 30}
  - {name: spring, shape: 2.3, scale: 3000, pm_relief: 2.6e-5, pm_cost: 70, repair_cost: 1700, overhaul_cost: 2900, pm_time: 4, repair_time: 45, overhaul_time: 61}
  - {name: raw_pumps, shape: 2.6, scale: 3100, pm_relief: 3.7e-5, pm_cost: 70, repair_cost: 1800, overhaul_cost: 2200, pm_time: 4, repair_time: 47, overhaul_time: 45, supply: any}
  - {name: treatment, shape: 2.7, scale: 2900, pm_relief: 3.9e-5, pm_cost: 180, repair_cost: 2100, overhaul_cost: 4800, pm_time: 2, repair_time: 20, overhaul_time: 72}
  - {name: main_pumps, shape: 2.5, scale: 3900, pm_relief: 4.0e-5, pm_cost: 80, repair_cost: 1600, overhaul_cost: 3600, pm_time: 2, repair_time: 21, overhaul_time: 41}
  - {name: east_pumps, shape: 2.4, scale: 2500, pm_relief: 5.1e-5, pm_cost: 110, repair_cost: 2000, overhaul_cost: 3600, pm_time: 4, repair_time: 40, overhaul_time: 66}
  - {name: west_pumps, shape: 2.6, scale: 3000, pm_relief: 4.8e-5, pm_cost: 90, repair_cost: 1400, overhaul_cost: 2600, pm_time: 3, repair_time: 41, overhaul_time: 49}
  - {name: chlorination, shape: 2.2, scale: 3000, pm_relief: 3.8e-5, pm_cost: 130, repair_cost: 2100, overhaul_cost: 4600, pm_time: 6, repair_time: 33, overhaul_time: 69}
  - {name: central_tank, shape: 2.1, scale: 8000, pm_relief: 2.9e-5, pm_cost: 50, repair_cost: 900, overhaul_cost: 1700, pm_time: 3, repair_time: 16, overhaul_time: 55, supply: any}
  - {name: west_tank, shape: 2.1, scale: 5300, pm_relief: 2.3e-5, pm_cost: 70, repair_cost: 1000, overhaul_cost: 1600, pm_time: 6, repair_time: 19, overhaul_time: 53, supply: any}
  - {name: east_tank, shape: 2.6, scale: 7700, pm_relief: 2.1e-5, pm_cost: 60, repair_cost: 900, overhaul_cost: 2300, pm_time: 2, repair_time: 28, overhaul_time: 28}
  - {name: blending, shape: 2.2, scale: 2900, pm_relief: 4.4e-5, pm_cost: 110, repair_cost: 2600, overhaul_cost: 4900, pm_time: 4, repair_time: 17, overhaul_time: 28}
  - {name: north_booster, shape: 1.9, scale: 2900, pm_relief: 4.0e-5, pm_cost: 90, repair_cost: 1300, overhaul_cost: 3700, pm_time: 5, repair_time: 46, overhaul_time: 54}
  - {name: hill_booster, shape: 1.9, scale: 3700, pm_relief: 5.2e-5, pm_cost: 90, repair_cost: 1800, overhaul_cost: 3000, pm_time: 3, repair_time: 39, overhaul_time: 33}
  - {name: port_booster, shape: 2.6, scale: 3800, pm_relief: 3.9e-5, pm_cost: 110, repair_cost: 1300, overhaul_cost: 3700, pm_time: 6, repair_time: 39, overhaul_time: 34}
  - {name: north_tower, shape: 2.0, scale: 6700, pm_relief: 2.3e-5, pm_cost: 70, repair_cost: 1200, overhaul_cost: 2500, pm_time: 3, repair_time: 31, overhaul_time: 49}
  - {name: hill_tower, shape: 2.0, scale: 6700, pm_relief: 2.0e-5, pm_cost: 40, repair_cost: 900, overhaul_cost: 1800, pm_time: 4, repair_time: 28, overhaul_time: 68, supply: any}
  - {name: old_town, shape: 2.5, scale: 6700, pm_relief: 2.2e-5, pm_cost: 60, repair_cost: 600, overhaul_cost: 1100, pm_time: 5, repair_time: 28, overhaul_time: 45}
  - {name: hospital, shape: 2.4, scale: 7200, pm_relief: 3.1e-5, pm_cost: 50, repair_cost: 900, overhaul_cost: 1800, pm_time: 2, repair_time: 23, overhaul_time: 48, supply: any}
  - {name: market, shape: 2.2, scale: 4900, pm_relief: 3.0e-5, pm_cost: 40, repair_cost: 900, overhaul_cost: 2000, pm_time: 5, repair_time: 45, overhaul_time: 49}
  - {name: harbour, shape: 1.9, scale: 4800, pm_relief: 3.3e-5, pm_cost: 30, repair_cost: 800, overhaul_cost: 1500, pm_time: 3, repair_time: 46, overhaul_time: 66}
  - {name: factories, shape: 1.9, scale: 6100, pm_relief: 1.7e-5, pm_cost: 60, repair_cost: 900, overhaul_cost: 1100, pm_time: 3, repair_time: 43, overhaul_time: 36, supply: any}
  - {name: airport, shape: 2.0, scale: 5300, pm_relief: 2.1e-5, pm_cost: 50, repair_cost: 700, overhaul_cost: 1400, pm_time: 3, repair_time: 19, overhaul_time: 71}
  - {name: university, shape: 2.2, scale: 6200, pm_relief: 3.2e-5, pm_cost: 40, repair_cost: 1000, overhaul_cost: 1500, pm_time: 6, repair_time: 25, overhaul_time: 57}
  - {name: north_suburb, shape: 2.6, scale: 6800, pm_relief: 2.7e-5, pm_cost: 60, repair_cost: 700, overhaul_cost: 1100, pm_time: 6, repair_time: 23, overhaul_time: 59, supply: any}
  - {name: heights, shape: 2.3, scale: 5900, pm_relief: 3.0e-5, pm_cost: 60, repair_cost: 600, overhaul_cost: 1200, pm_time: 2, repair_time: 22, overhaul_time: 56}
  - {name: villages, shape: 1.8, scale: 7200, pm_relief: 1.8e-5, pm_cost: 40, repair_cost: 1000, overhaul_cost: 1600, pm_time: 3, repair_time: 33, overhaul_time: 52}
  links:
  - {from: river_intake, to: raw_pumps, ride_through: 0.31}
  - {from: dam_intake, to: raw_pumps, ride_through: 0.15}
  - {from: raw_pumps, to: treatment, ride_through: 0.25}
  - {from: treatment, to: main_pumps, ride_through: 0.22}
  - {from: east_wells, to: east_pumps, ride_through: 0.17}
  - {from: west_wells, to: west_pumps, ride_through: 0.37}
  - {from: spring, to: chlorination, ride_through: 0.2}
  - {from: main_pumps, to: central_tank, ride_through: 0.8}
  - {from: east_pumps, to: central_tank, ride_through: 0.6}
  - {from: main_pumps, to: west_tank, ride_through: 0.82}
  - {from: west_pumps, to: west_tank, ride_through: 0.78}
  - {from: east_pumps, to: east_tank, ride_through: 0.85}
  - {from: west_pumps, to: blending, ride_through: 0.36}
  - {from: chlorination, to: blending, ride_through: 0.26}
  - {from: central_tank, to: north_booster, ride_through: 0.16}
  - {from: west_tank, to: hill_booster, ride_through: 0.29}
  - {from: east_tank, to: port_booster, ride_through: 0.17}
  - {from: north_booster, to: north_tower, ride_through: 0.77}
  - {from: hill_booster, to: hill_tower, ride_through: 0.73}
  - {from: blending, to: hill_tower, ride_through: 0.65}
  - {from: central_tank, to: old_town, ride_through: 0.12}
  - {from: central_tank, to: hospital, ride_through: 0.32}
  - {from: west_tank, to: hospital, ride_through: 0.31}
  - {from: west_tank, to: market, ride_through: 0.31}
  - {from: port_booster, to: harbour, ride_through: 0.38}
  - {from: port_booster, to: factories, ride_through: 0.34}
  - {from: central_tank, to: factories, ride_through: 0.12}
  - {from: east_tank, to: airport, ride_through: 0.17}
  - {from: north_tower, to: university, ride_through: 0.23}
  - {from: north_tower, to: north_suburb, ride_through: 0.07}
  - {from: hill_tower, to: north_suburb, ride_through: 0.29}
  - {from: hill_tower, to: heights, ride_through: 0.21}
  - {from: blending, to: villages, ride_through: 0.23}
