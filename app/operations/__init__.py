"""Plain functions from a body to an answer, shared by the routes' workers, jobs and the command line."""
