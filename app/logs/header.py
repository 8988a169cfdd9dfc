"""This module offers `MissingColumnError` under its former path."""

from app.channel_logs.header import MissingColumnError

__all__ = ["MissingColumnError"]
