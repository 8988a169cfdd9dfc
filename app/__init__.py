"""Viewcast plans multi-view video multicast for least energy or most utility."""

__version__ = "0.1.0"
