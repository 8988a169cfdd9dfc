"""This package defines the JSON bodies of requests and answers, and converts them to and from the model.

Decibels, fractional view numbers and lenient spellings are converted here, so solvers see only a checked
`Cell`. The docstrings of the Pydantic classes and of their fields become the OpenAPI document.

    reading a body  `decoding` (bytes to data), `parsing` (data to a class), `fields`, `limits`, `uploads`
    a request       `request`, with `users`, `views`, `radio`, `carrier`, `channels` and `laws`
    a plan          `plan`, with `rendering` and `channel_warnings`
    a policy        `policy` (the paper's link), `nr_policy`, and `policies` for either
    live slots      `slots` and `state` (/v1/allocate), `grants` (/v1/grants), and `received` for both
    other routes    `simulation`, `nr_simulation`, `estimate` and `jobs`
    errors          `errors`

An argument called `where` is the JSON Pointer of the value being read, for use in error messages.
"""
