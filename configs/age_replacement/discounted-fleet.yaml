# Made-up data: lives in years, discounted at 4 % a year.
problem:
  type: age_replacement
  preventive_cost: 1
  corrective_cost: 5
  discount_rate: 0.04
  assets:
  - {name: north, shape: 3, scale: 40, age: 10}
  - {name: south, shape: 3, scale: 40, age: 25}
  - {name: east, shape: 2.2, scale: 18, age: 6}
