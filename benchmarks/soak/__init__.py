"""The soak test: it runs many jobs under random faults, and checks that each ends with the right answer.

`requests` draws the jobs and their known optima, `deployment` starts the processes and injects the faults,
and `__main__` runs the test and checks the results.
"""
