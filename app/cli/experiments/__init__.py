"""The paper's experiments (Section V, Figures 3 to 5).

`design` says which cells are solved by which methods, `trials` solves them, and `points` averages the runs.
`tables` and `figures` present the averages, and `runner` does all of that on all cores.
docs/explanation/experiments.md has the results.
"""
