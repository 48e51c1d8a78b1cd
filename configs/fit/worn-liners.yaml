# Made-up data: from a table of wear readings to what to do now. A mill needs both its liners.
# `maintopt fit liner-wear.csv --wear --period 30 --failure-wear 10` shows the fit, and the levels.
problem:
  type: condition
  structure: feed * discharge
  period: 30          # days, as in the table
  setup_cost: 25
  down_cost: 300
  discount_factor: 0.99
  components:
  - name: feed
    wear: {fit: liner-wear.csv}
    failure_wear: 10
    levels: 21
    last_reading: 8.6
    preventive_cost: 20
    corrective_cost: 60
  - name: discharge
    wear: {fit: liner-wear.csv}
    failure_wear: 10
    levels: 21
    last_reading: 2.9
    preventive_cost: 20
    corrective_cost: 60
