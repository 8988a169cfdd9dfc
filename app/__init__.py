"""Viewcast plans multi-view video multicast for least energy or most utility."""
