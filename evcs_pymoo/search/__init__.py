"""One search, from `solve` to its `Solution`. The public names are exported by `evcs_pymoo`.

solve        the user's call
search       checks the arguments, and runs the search to an `outcome`
  method       picks the method, where that is "auto"
  driver       runs the algorithm, which asks for scores
  evaluator    gives them within the budget, by `workers` or from a `checkpoint`
recheck      has the best plans checked once more, and makes the `solution`
choosing     applies the user's decision rule
"""
