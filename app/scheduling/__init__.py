"""Runs a plan slot by slot.

`shannon/` has the policies of the paper's link, and `nr/` the scheduler of a 5G NR carrier.
"""
