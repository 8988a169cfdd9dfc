"""Repeats the paper's experiments (Section V, Figures 3 to 5) at two path losses.

`design` says which cells are solved by which methods, `trials` solves them, `points` averages the runs, and
`figures` draws the averages. `runner` does all of that on all cores. docs/explanation/experiments.md has the
results.
"""
