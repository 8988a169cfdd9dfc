"""The default allocator: it solves Problem 3 by Newton's method on its dual, Problem 4.

The dual has one price λ for each link (a user of a view), however many channel states there are. With g a
user's SNR per watt and ρ the required spectral efficiency, Problem 5 gives view v in each state the value

    φ_v = max over 0 ≤ p ≤ cap of  Σ λ ln(1 + p g) - p    (the sum is over the view's links)

and gives the slot to the view of highest value. At any prices the dual function

    D(λ) = ρ Σ λ - E[max_v φ_v]

is a lower bound on mean power, and by Lemma 1 its maximum is the optimum.

`table` computes φ, `derivatives` differentiates a smoothed D, `path` takes the Newton steps, and `driver`
runs them under a time limit.
"""

from .driver import GAP, SubproblemSolution, allocate, bound, solve_subproblems

__all__ = ["GAP", "SubproblemSolution", "allocate", "bound", "solve_subproblems"]
