"""This module builds the terminal tables that plans and simulations share."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from .formatting import JsonObject, escape_controls, quantity

MOST_ROWS = 40

Row = Sequence[str | Text]


def print_sections(
    console: Console, heading: Sequence[Text], tables: Iterable[RenderableType], warnings: Sequence[str]
) -> None:
    """Print the lines of a heading, then each table and each warning after an empty line."""
    # Everything is built before anything is printed, so that a file of another kind prints no half of it.
    notes = [Text.assemble(("Warning: ", "bold yellow"), escape_controls(warning)) for warning in warnings]
    for part in [*heading, *(part for section in (*tables, *notes) for part in (Text(), section))]:
        console.print(part)


def table(title: str, headers: Sequence[str], rows: Sequence[Row]) -> Table:
    """Return a table of the first rows. A header that ends in `>` heads a column of figures."""
    built = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    built.title, built.title_justify, built.header_style = Text(title, "bold"), "left", "dim"
    for header in headers:
        is_figure = header.endswith(">")
        built.add_column(
            header.rstrip(">"), justify="right" if is_figure else "left", no_wrap=is_figure, overflow="fold"
        )
    for row in rows[:MOST_ROWS]:
        # Rich would read markup and emoji codes in a plain string.
        built.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    if len(rows) > MOST_ROWS:
        built.caption = Text(f"and {len(rows) - MOST_ROWS:,} more rows, which the JSON holds", "dim")
        built.caption_justify = "left"
    return built


def energy_table(energy: JsonObject, error_j: float = 0) -> Table:
    """Return the parts of an `energy_j`. `error_j` is the uncertainty of the transmit energy."""
    error = f" ± {quantity(error_j, 'J')}" if error_j else ""
    rows: list[Row] = [
        ("transmission", quantity(energy["transmission"], "J") + error),
        ("server synthesis", quantity(energy["server_synthesis"], "J")),
        ("user synthesis, unweighted", quantity(energy["user_synthesis"], "J")),
    ]
    if energy.get("drop_costs"):
        rows.append(("drop costs", quantity(energy["drop_costs"], "J")))
    rows.append((Text("weighted total", "bold"), Text(quantity(energy["weighted_total"], "J"), "bold")))
    return table("Energy a slot", ("part", "energy>"), rows)
