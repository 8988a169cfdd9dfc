"""A cell to plan for. `cell` is the whole request, `slips` warns about it, and the rest are its parts."""
