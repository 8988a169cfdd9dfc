"""The largest cell, whether it comes from a request, from logs or from the calls of a live cell."""

MAX_USERS = 10_000
MAX_USER_VIEWS = 2_000_000  # users × views, which is the size of y
