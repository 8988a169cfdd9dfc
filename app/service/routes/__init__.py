"""The HTTP layer: routes, middleware and error responses. `main.py` assembles them.

The routes compute nothing. They pass the raw body to a worker process, which runs an operation on it.

- Routes: `plans` (solve and evaluate), `jobs` with `job_events`, `slots` (allocate, grants and simulate),
  `capacity`, `cells`, `runs` with `run_processes`, `channels`, `users`, `examples`, `health` and `pages`.
- Middleware, in the order in which it sees a request: `observing` (request ids, logs and metrics), `access`
  (API keys), `load_shedding` and `root_path`. `connections` acts earlier still, in the HTTP parser.
- Shared by the routes: `dispatch` reads a body and calls a worker, `errors` and `allow_header` build error
  responses, `openapi` completes the OpenAPI document, and `metrics` and `job_metrics` define the metrics.
"""
