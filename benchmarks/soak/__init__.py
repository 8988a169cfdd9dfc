"""Runs many jobs under random faults, and checks that each ends with the right answer."""
