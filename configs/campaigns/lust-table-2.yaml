# Table 2 of Lust, Roux and Riane (2009): 13 systems of 4 to 28 components, solved by the paper's
# heuristic, by enumeration and by its two branch and bounds. `dp` proves every optimum, so the
# gaps are true ones even where the paper's methods run out of time.
#
# The paper's reliabilities:
#   components           4      8      12     16     20     24     28
#   series    optimum    0.874  0.784  0.918  0.925  0.949  0.954  0.957
#             heuristic  0.874  0.784  0.908  0.923  0.924  0.924  0.924
#   parallel  optimum           0.987  0.983  0.994  0.995  0.997  0.998
#             heuristic         0.987  0.961  0.984  0.961  0.961  0.961
# It does not say how its heuristic breaks ties, so those rows may differ from ours.
campaign:
  instances: [../selective/lust-*.yaml]
  solvers:
  - heuristic
  - enumerate
  - {type: bnb-dfs, bound: relaxed}
  - {type: bnb-best, bound: relaxed}
  - dp
  budget: {seconds: 60}
