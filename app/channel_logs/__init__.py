"""This package reads channel logs, as instruments and spreadsheets save them, into samples for each user.

An `InputError` raised here names, in its message, the option that resolves it.
"""
