"""Prints and draws plans, simulations and channels for the command line and for Python.

It reads only their JSON form, so it does not matter whether they came from a solver, a service or a file.
`plan_tables`, `simulation_tables` and `channel_table` print in the terminal, with the help of `tables`.
`plan_picture` and `simulation_picture` draw with Matplotlib, with the help of `figures`. `formatting` turns
numbers and ids into text for all of them, and `user_groups` groups users that are served alike.
"""
