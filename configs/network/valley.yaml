# A made-up valley's network in an EPANET file, with made-up data on its pumps and two of its pipes.
# Times are in hours.
problem:
  type: network
  epanet: valley.inp
  stations: valley-stations.csv
  interval_choices: 3
  limits: {cost_rate: 4.3}
