# A made-up ring main. Water reaches the school from either side, and one pipe can burst.
problem:
  type: network
  clients: {school: 2, farm: 1}
  stations:
  - {name: well, availability: 1, source: true}
  - {name: north, availability: 0.97}
  - {name: school, availability: 1}
  - {name: mill, availability: 0.99}
  - {name: south, availability: 0.99}
  - {name: farm, availability: 1}
  links:
  - {from: well, to: north, two_way: true}
  - {from: north, to: school, two_way: true}
  - {from: school, to: mill, two_way: true, availability: 0.98}
  - {from: mill, to: south, two_way: true}
  - {from: south, to: well, two_way: true}
  - {from: mill, to: farm, ride_through: 0.6}
