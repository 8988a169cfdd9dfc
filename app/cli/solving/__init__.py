"""Gets a plan for `viewcast solve`.

`local` solves in this process and `remote` on a service. `from_logs` builds the request from channel logs,
`progress` shows how the search is going, and `interrupt` lets Ctrl-C stop it with the best plan so far.
"""
