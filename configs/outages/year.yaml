# Made-up data: 60 lines over the weeks of a year. It is too large to prove.
problem:
  type: outages
  made_up: {size: 60, periods: 52, scenarios: 30, resources: 3}
solver: annealing
