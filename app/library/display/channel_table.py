"""Prints the channels that were read from logs as a table."""

import io
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .formatting import counted, escape_controls, user_name

_MOST_ROWS = 40
_BINS = 16
_BARS, _ASCII_BARS = " ▁▂▃▄▅▆▇█", " .:-=+*#@"
_FIGURES = ("samples", "skipped", "outages", "states", "min", "mean", "max")

Data = Mapping[str, Any]


def print_channels(answer: Data) -> None:
    """Print a row for each user of an estimate, with a histogram on a scale that all share."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    console, users = Console(), list(_users(answer))
    form = _form(users[0]["channel"])
    columns = ", ".join(user_name(summary["column"]) for summary in answer["summary"][:4])
    console.print(Text(f"{counted(len(users), 'user')}: {columns} as {form}", "bold"))
    console.print(_table(users[:_MOST_ROWS], form, _ASCII_BARS if console.options.ascii_only else _BARS))
    if len(users) > _MOST_ROWS:
        console.print(Text(f"and {len(users) - _MOST_ROWS:,} more users, which --json prints", "dim"))
    if joint := answer.get("joint_channel"):
        states, samples = len(joint["counts"]), sum(joint["counts"])
        console.print(
            Text(f"\nThe joint channel has {counted(states, 'state')}, from {counted(samples, 'sample')}.")
        )
    for warning in answer["warnings"]:
        console.print(Text.assemble(("\nWarning: ", "bold yellow"), escape_controls(warning)), soft_wrap=True)


def _form(channel: Data) -> str:
    return next(name for name in channel if name != "counts")


def _users(answer: Data) -> Iterator[Data]:
    """Yield the answer's users. Where each is a column of a joint channel, it is named by that column."""
    if "users" in answer:
        yield from answer["users"]
        return
    joint = answer["joint_channel"]
    form = _form(joint)
    for summary, values in zip(answer["summary"], zip(*joint[form], strict=True), strict=True):
        channel = {form: values, "counts": joint["counts"]}
        yield {**answer, "id": summary["column"], "summary": summary, "channel": channel}


def _table(users: list[Data], form: str, bars: str) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, header_style="dim"
    )
    has_outages = any("outages" in user["summary"] for user in users)
    headers = [header for header in _FIGURES if has_outages or header != "outages"]
    low, high = min(user["summary"]["min"] for user in users), max(user["summary"]["max"] for user in users)
    table.add_column("user", overflow="fold")
    for header in headers:
        table.add_column(header, justify="right", no_wrap=True)
    table.add_column(f"{low:.3g} to {high:.3g}", no_wrap=True)
    for user in users:
        values, counts = user["channel"][form], user["channel"]["counts"]
        figures = {"outages": 0, "states": len(set(values)), **user, **user["summary"]}
        cells = [
            f"{figures[name]:.4g}" if name in ("min", "mean", "max") else f"{figures[name]:,}"
            for name in headers
        ]
        heights = np.histogram(np.clip(values, low, high), _BINS, (low, high), weights=counts)[0]
        histogram = "".join(bars[int(step)] for step in np.ceil(heights / heights.max() * (len(bars) - 1)))
        # Rich would read markup and emoji codes in a plain string.
        table.add_row(*map(Text, (user_name(user["id"]), *cells, histogram)))
    return table
