# Made-up data. The parts are in a spreadsheet, and each names the file of its matrix.
problem:
  type: condition
  horizon: 12
  setup_cost: 10
  down_cost: 150
  components: conveyor.csv
