"""A plan (`answer`) and its policy: `policy` on the paper's link, `nr_policy`, and `policies` for either."""
