# A made-up village supply, with its stations and links in CSV files beside this one.
# Times are in hours. The bought-in supply has a fixed availability, so it has nothing to choose.
# Two links come from a year of records, in place of a `ride_through`.
problem:
  type: network
  stations: village-stations.csv
  links: village-links.csv
  observed: 8760
  interval_choices: 3
  clients: {Village centre: 5, Clinic: 3, Côte Saint-Jean: 1}
  min_availability: 0.984
