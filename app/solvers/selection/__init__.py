"""Decides which views go on air and for whom. It knows a link only through `viewcast.solvers.link`."""
