"""This module offers `MissingColumnError` under its former path."""

from app.channel_logs.columns import MissingColumnError

__all__ = ["MissingColumnError"]
