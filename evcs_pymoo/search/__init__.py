"""One search, from `solve` to its `Solution`. The public names are exported by `evcs_pymoo`.

solve        the user's call
search       checks the arguments, and runs the search to an `outcome`
  method       picks the method, where that is "auto"
  driver       runs the algorithm, which asks for scores
  evaluator    gives them within the `budget`, by `workers` or from a `checkpoint`,
               which knows its problem by a `fingerprint`
recheck      has the best plans checked once more, and makes the `solution`
choosing     applies the user's decision rule, and asks for warnings about its pick
setbacks     keeps finished work when Ctrl-C or an error follows it
display      lets a notebook show the solution
"""
