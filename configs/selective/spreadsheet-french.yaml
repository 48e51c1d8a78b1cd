# Made-up data: the components of spreadsheet.yaml as French Excel saves them, with semicolons,
# decimal commas and oui/non. The path alone would do; the other keys spare two notices.
problem:
  type: selective
  structure: ("pompe à eau 1" + "pompe à eau 2") * échangeur * (007 + 008) * moteur
  mission: 700
  limits: {time: 8, cost: 2600}
  components: {file: cooling-loop-fr.csv, encoding: cp1252, ignore: [Supplier]}
