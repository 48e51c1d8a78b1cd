# Made-up data: a table of assets. A row that gives no time takes the one given here.
problem:
  type: age_replacement
  preventive_time: 4
  corrective_time: 24
  assets: fleet.csv
