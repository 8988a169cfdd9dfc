"""Builds the terminal tables that plans and simulations share."""

import html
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
    for part in [*heading, *(part for section in (*tables, *_notes(warnings)) for part in (Text(), section))]:
        console.print(part)


def sections_html(heading: Sequence[Text], tables: Iterable[Table | Text], warnings: Sequence[str]) -> str:
    """Return what `print_sections` prints as HTML, in which no text of a request can act as markup."""

    def tagged(tag: str, *texts: object) -> str:
        return "".join(f"<{tag}>{html.escape(str(text))}</{tag}>" for text in texts).replace("\n", "<br>")

    parts = [f"<p>{tagged('strong', heading[0])}</p>"]
    for part in (*heading[1:], *tables, *_notes(warnings)):
        if isinstance(part, Table):
            rows = [tagged("th", *(column.header for column in part.columns))]
            rows += [
                tagged("td", *row) for row in zip(*(column.cells for column in part.columns), strict=True)
            ]
            body = "".join(f"<tr>{row}</tr>" for row in rows)
            parts += [f"<table>{tagged('caption', part.title)}{body}</table>"]
        if text := part.caption if isinstance(part, Table) else part:
            parts.append(tagged("p", text))
    # These classes keep a notebook from reading an id with dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _notes(warnings: Sequence[str]) -> list[Text]:
    return [Text.assemble(("Warning: ", "bold yellow"), escape_controls(warning)) for warning in warnings]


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
