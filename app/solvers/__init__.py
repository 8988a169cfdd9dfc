"""Finds plans: which views to send to whom, and with what airtime and power.

`solve` is the entry point. It runs a method (`auto`, `baselines`, or one from `paper/`) and verifies the
plan. Nothing here knows of HTTP, Pydantic or the job queue.

- `selection/` chooses the views and their users. It sees the model of the radio, which is called the link
  model, only through the interface in `link_model`.
- `shannon/` allocates airtime and power on the paper's link (Shannon rates), and `nr/` does so on a 5G NR
  carrier. `link_factory` chooses between the two.
- `paper/` has the paper's own algorithms.
- `options`, `control`, `incumbent` and `candidate_views` serve every method: its settings, its time limit
  and progress, the ranking of plans, and the views that are worth trying.
- `diagnosis` explains why there is no plan, `unserved` why a user is left out, and `plan_warnings` writes a
  plan's other warnings.
- `warmup` loads the compiled code before the first solve.
"""
