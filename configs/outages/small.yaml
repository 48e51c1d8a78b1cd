# Made-up data: five interventions in eight periods, in the layout of the ROADEF/EURO 2020 challenge.
problem: {type: outages, roadef: small.json}
