"""The paper's three result figures, redrawn at two path losses. docs/experiments.md has the results."""
