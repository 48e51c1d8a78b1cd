# Table 2 of Lust, Roux and Riane (2009): 13 systems of 4 to 28 components, solved by the paper's
# heuristic, by enumeration and by its two branch and bounds. `dp` proves every optimum, so the
# gaps are true ones even where the paper's methods run out of time.
# The paper's figures stand beside ours in docs/papers.md.
campaign:
  instances: [../selective/lust-*.yaml]
  solvers:
  - heuristic
  - enumerate
  - {type: bnb-dfs, bound: relaxed}
  - {type: bnb-best, bound: relaxed}
  - dp
  budget: {seconds: 60}
