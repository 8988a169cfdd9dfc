"""The search over selections behind `auto` and the `user-synthesis` baseline."""
