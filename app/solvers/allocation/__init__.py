"""Problem 3: the airtime and power of a given selection."""
