# Made-up data: the components are in a workbook, and its `Stage` column gives the structure.
problem:
  type: selective
  mission: 700
  limits: {time: 8, cost: 2600}
  components: {file: cooling-loop.xlsx, ignore: [Supplier]}
