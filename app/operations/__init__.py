"""The operations: plain functions that take a request's body and return its answer.

They join the schemas to the solvers and the schedulers. The routes' worker processes, jobs, the command line
and the Python interface all call them.

    plans     solves an energy or a utility request, or evaluates a selection
    slots     applies a policy to live slots, or simulates it
    grants    schedules the slots of an NR cell
    channels  estimates channels from logs
    searches  checks and runs a job's search; `checkpoints` has its messages, and `formats` its version
    tasks     reads a request into the input of a solver
    context   what an operation knows of its caller
    examples  the example requests; `scenarios` generates seeded ones

`encoding` turns an answer into bytes, and `warmup` prepares a worker for its first call.
"""
