"""This package implements the Python interface. Users import its names from the top-level package."""
