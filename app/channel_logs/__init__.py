"""Reading channel logs, as instruments and spreadsheets save them, into samples for each user.

`users.read_logs` is the entry point, and `reader` reads each file for it. `unpacking` opens archives, and
`formats` opens a file as a table of text: `text_table` (with `header` and `layout`), `json_table` or
`workbook`. `series` reads samples that share a row or a cell. `values`, `numbers` and
`stamps` turn cells into numbers. `joining` aligns users in time, `levels` merges samples into a few states,
`plausibility` warns of a reading that is probably wrong, and `preview` suggests how to read a log.

`table` is the interface that all formats share, and `text` decodes bytes. `columns` finds a column by name,
`names` infers what it holds, and `quantities` lists the kinds of value. `labels` compares the cells that hold
ids, and `numeric_headers` tells a header of numbers from a row of data.

`user_list` reads another kind of table, with a row for each viewer.

An `InputError` raised here names, in its message, the option that resolves it.
"""
