"""Warm child processes that run operations, so that a crash or an overrun in native code costs one call."""
