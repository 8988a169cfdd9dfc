"""Runs an NR policy: from channel reports and acknowledgements to a grant for each slot."""
