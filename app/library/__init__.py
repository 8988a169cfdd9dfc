"""The Python interface. Users import its names from the top-level package.

`solving`, `log_reading` and `scheduler` work in this process, after `kernels` has loaded the compiled code.
`client` makes the same calls on a service, through `connection`. Both return the classes in `plan`,
`simulation` and `log`, which wrap the HTTP API's JSON. `bodies` turns a caller's request into that JSON.
`display` prints a plan, `plotting` draws it, and `errors` has the errors that only this interface raises.
"""
