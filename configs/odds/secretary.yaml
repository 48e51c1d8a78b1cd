# The secretary problem: the k-th of ten is the best so far with the chance 1/k. Let three pass.
problem:
  type: odds
  components:
  - name: best
    probabilities: [1, 0.5, 0.333333333333333, 0.25, 0.2, 0.166666666666667, 0.142857142857143,
                    0.125, 0.111111111111111, 0.1]
