"""The paper's own methods. The default method, `auto`, is elsewhere.

- `exhaustive/` is Algorithm 1, which tries every selection.
- `dc/` is Algorithms 2 and 3, which use difference-of-convex programming.
- `conic` solves Problem 3 with a general convex solver. `cones` builds its model, and `interior` runs it.
- `subgradient` solves Problem 3 by dual decomposition (Problems 4 and 5), with the help of `averaging`.
- `scale` gives them all a typical power to use as a unit.

docs/explanation/paper.md lists where the code departs from the paper.
"""
