"""Thin HTTP handlers, with errors, access and metrics."""
