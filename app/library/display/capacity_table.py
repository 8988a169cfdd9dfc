"""Printing a cell's capacity in the terminal."""

from rich.console import Console
from rich.text import Text

from .formatting import JsonObject, counted, quantity
from .tables import print_sections, table

SCHEMES = {
    "viewcast": "Viewcast",
    "cameras_only": "cameras only",
    "plain_multicast": "plain multicast",
    "unicast": "unicast, one layer",
}


def print_capacity(answer: JsonObject, console: Console) -> None:
    """Print the two figures, and a table of them and their bounds for each scheme."""
    users, needed = len(answer["users"]), answer["rate_viewers"]
    whom = "all" if needed == users else f"{needed:,}"
    headline = (
        f"{answer['viewers']:,} of {counted(users, 'viewer')} can be served at the request's rate, and "
        f"{whom} at {quantity(answer['rate_bps'], 'bit/s')} a view"
    )
    schemes = {"viewcast": answer, **answer["baselines"]}
    rows = [
        (
            label,
            *(f"{schemes[name][figure]:,}" for figure in ("viewers", "viewers_bound")),
            *(quantity(schemes[name][figure], "bit/s") for figure in ("rate_bps", "rate_bound_bps")),
        )
        for name, label in SCHEMES.items()
    ]
    notes = ["A viewer counts if its mean rate is enough. At capacity, fades can still cost it video."]
    if (playing := answer.get("viewers_playing")) is not None:
        notes.append(
            f"In a simulated live cell, {playing:,} of those served get a segment whole, on average."
        )
    if answer["stopped_by"] != "finished":
        notes.append("The search was stopped. A longer solver.time_limit_s may narrow the bounds.")
    headers = ("scheme", "viewers>", "at most>", f"rate for {whom}>", "at most>")
    heading = [Text(headline, "bold"), *(Text(note, "dim") for note in notes)]
    print_sections(console, heading, [table("Capacity", headers, rows)], answer["warnings"])
