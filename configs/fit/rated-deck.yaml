# Made-up data: from the ratings of 30 bridge decks to whether to inspect one, or renew it.
# `maintopt fit deck-ratings.csv --levels --max-jump 1` shows the fit.
problem:
  type: inspection
  period: 1           # year
  down_cost: 400
  discount_factor: 0.96
  inspection_cost: 2
  components:
  - name: deck
    transitions: {fit: deck-ratings.csv, max_jump: 1}
    last_reading: 6   # its rating, three years ago
    history: [{}, {}, {}]
    preventive_cost: 100
    corrective_cost: 250
