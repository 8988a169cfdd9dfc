"""The two ways in which `viewcast solve` gets a plan: in this process, or from a service."""
