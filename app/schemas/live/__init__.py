"""The calls that fill slots: `slots` and `state` for /v1/allocate, and `grants` for /v1/grants."""
