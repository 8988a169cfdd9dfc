"""Worker processes: child processes that run the solvers.

A solver runs in a child so that a crash or an overrun in native code costs one call and not the service. Each
child warms up first, by loading the compiled solvers, and then runs one operation at a time. These processes
are not the job workers of `jobs/`, though each job worker uses them to run its shards.

- `worker` starts and controls one process, `child` is the program that it runs, and `messages` holds what the
  two send each other.
- `pool` shares a fixed number of processes among the HTTP requests, behind a bounded queue.
- `watchdog` kills a job's solver process that has stopped making progress.
- `exiting` ends the parent process after a shutdown.
"""
