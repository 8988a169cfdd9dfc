"""The paper's link, at Shannon rates: the airtime and power of a selection (Problem 3), and its bounds."""
