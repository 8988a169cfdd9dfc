"""This module writes a plan as plain text, and as HTML for a notebook."""

import html

from ..display.formatting import escape_controls
from ..schemas.fields import Json

MAX_ROWS = 25

Table = list[list[str]]  # the first row is the header


def headline(plan: Json) -> str:
    """Return the status, the objective and the size of a plan on one line."""
    if plan["users"] is None:
        return escape_controls(f"{plan['status']}: {plan['reason'] or 'there is no plan'}")
    users = plan["users"]
    is_utility = users[0]["utility"] is not None
    parts = [f"utility {plan['objective']:.6g}" if is_utility else f"{plan['objective']:.6g} J a slot"]
    if plan["gap"] is not None:
        parts.append(f"gap {plan['gap']:.2%}")
    served, views = sum(bool(user["receives"]) for user in users), len(plan["transmissions"])
    parts += [f"{views:,} view{'s' * (views != 1)} on air", f"{served:,} of {len(users):,} users served"]
    return escape_controls(f"{plan['status']}: {', '.join(parts)}")


def as_text(plan: Json) -> str:
    """Return the headline, the tables and the warnings as lines for a terminal."""
    blocks = [headline(plan)]
    for table in _tables(plan):
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        blocks.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table))
    return "\n\n".join(blocks + _warnings(plan))


def as_html(plan: Json) -> str:
    """Return the same as HTML, in which no text from a request or a service can act as markup."""
    parts = [f"<p><strong>{html.escape(headline(plan))}</strong></p>"]
    for header, *rows in _tables(plan):
        body = "".join(_html_row(row, "td") for row in rows)
        parts.append(f"<table><thead>{_html_row(header, 'th')}</thead><tbody>{body}</tbody></table>")
    parts += [f"<p>{html.escape(warning)}</p>" for warning in _warnings(plan)]
    # These classes keep a notebook from reading an id with dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html_row(cells: list[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _warnings(plan: Json) -> list[str]:
    return [escape_controls(f"Warning: {warning}") for warning in plan["warnings"]]


def _tables(plan: Json) -> list[Table]:
    if plan["users"] is None:
        return []
    views, users = plan["transmissions"], plan["users"]
    header = ["view", "users", "airtime (s)", "power (W)", "energy (J)"]
    if any(sent.get("modes") for sent in views):
        header.append("MCS and share of slots")
    tables = [
        _table(header, list(map(_view_row, views[:MAX_ROWS])), len(views)),
        _table(["user", "wants", "receives", "Mbit/s"], list(map(_user_row, users[:MAX_ROWS])), len(users)),
    ]
    return [table for table in tables if len(table) > 1]


def _table(header: list[str], rows: Table, total: int) -> Table:
    if total > len(rows):
        rows = [*rows, [f"and {total - len(rows):,} more", *[""] * (len(header) - 1)]]
    return [header, *([escape_controls(cell) for cell in row] for row in rows)]


def _view_row(sent: Json) -> list[str]:
    figures = [f"{sent[name]:.4g}" for name in ("mean_time_s", "mean_power_w", "energy_j")]
    modes = ", ".join(f"{mode['mcs']} in {mode['airtime']:.1%}" for mode in sent.get("modes") or ())
    return [f"{sent['view']:g}", f"{len(sent['users']):,}", *figures, *([modes] if modes else [])]


def _user_row(user: Json) -> list[str]:
    views = " and ".join(f"{view:g}" for view in user["receives"])
    receives = views or f"nothing ({user['unserved_reason']})"
    return [user["id"], f"{user['view']:g}", receives, f"{user['rate_bps'] / 1e6:.4g}"]
