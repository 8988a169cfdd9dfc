"""A plan for people. Everything here reads the plan's JSON form, so it serves a plan from any source."""
