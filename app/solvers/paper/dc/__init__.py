"""The `dc` method: the paper's Algorithms 2 (energy) and 3 (utility), by difference-of-convex programming.

y_kv is 1 if user k uses view v. The method relaxes y to [0, 1], constraint (24), and adds the penalty P(y)
= Σ y (1 - y) of equation (26), which drives it back to 0 or 1. Each convex step solves the problem with P
linearised at the previous y.

`starts` has the algorithms' loops, `step` the convex step, `relaxation` the entries of y and their
rounding, `sample` the channel states that steps run on, and `bound` a proven bound, which the paper does
not have.
"""

from .sample import check_size
from .starts import search

__all__ = ["check_size", "search"]
