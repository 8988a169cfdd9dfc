"""The JSON bodies of requests and answers, and their conversion to and from the model.

Decibels, fractional view numbers and lenient spellings are converted here, so solvers see only a checked
`Cell`. The docstrings of the Pydantic classes and of their fields become the OpenAPI document.

    request/     a cell to plan for
    plan/        a plan and its policy
    live/        the calls that fill slots
    simulation/  the calls that try a plan out
    logs/        channel logs and their estimates

`capacity`, `jobs` and `errors` have the remaining bodies. All of them share `decoding` (bytes to data),
`parsing` (data to a class), `rendering`, `fields` and `limits`.

An argument called `where` is the JSON Pointer of the value being read, for use in error messages.
"""
