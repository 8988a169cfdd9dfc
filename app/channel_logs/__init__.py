"""Channel logs: from a CSV file, as an instrument or a spreadsheet saved it, to states and their counts.

An `InputError` raised here names, in its message, the option that resolves it.
"""
