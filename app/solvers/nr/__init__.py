"""The 5G NR link: the modes of a selection by linear programming, its bounds, and its local search."""
