"""Runs a policy slot by slot."""
