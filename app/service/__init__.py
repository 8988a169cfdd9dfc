"""The running service: its HTTP routes, its worker processes, its jobs and its web page.

`server` runs the application that `main.py` assembles from `routes/`. The routes hand their work to the
processes of `workers/` or to `jobs/`. `web/` has the page's plain files. `settings` and `logging_setup`
configure all of these.
"""
