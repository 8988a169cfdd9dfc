"""Printing a comparison with conventional multicast in the terminal."""

from rich.console import Console
from rich.text import Text

from .formatting import JsonObject, counted, percent, quantity
from .tables import print_sections, table

CONTROLLERS = {"viewcast": "Viewcast", "conventional": "conventional multicast"}


def comparison_headline(answer: JsonObject) -> str:
    """Return one line that says which of the two is the dearer, and by how much."""
    if (saving := answer["saving"]) is None:
        return "Conventional multicast costs nothing here, so there is nothing to save"
    return f"Viewcast costs {abs(saving):.1%} {'more' if saving < 0 else 'less'} than conventional multicast"


def print_comparison(answer: JsonObject, console: Console) -> None:
    """Print the saving, how it was scored, and each controller's figures with their range over the seeds."""

    def figure(own: JsonObject, name: str) -> str:
        values = own[name], *own["spread"][name]
        texts = (quantity(value, "W") if name.endswith("_w") else percent(value) for value in values)
        return ("{}\n{} to {}" if len(answer["savings"]) > 1 else "{}").format(*texts)

    savings = ", ".join("none" if saving is None else f"{saving:.1%}" for saving in answer["savings"])
    notes = [
        f"Each seed plays {counted(len(answer['viewcast']['segments']), 'segment')}. They save {savings}.",
        "Cost is power plus the drop costs of lost segments. Conventional multicast is tuned with hindsight.",
    ]
    if assumed_w := answer["assumed_drop_cost_w"]:
        notes.append(
            f"A viewer with no drop_cost_j costs {quantity(assumed_w, 'W')}, the station's full draw, "
            "while it has no picture."
        )
    rows = [
        (label, *(figure(answer[key], name) for name in ("cost_w", "power_w", "lost_share")))
        for key, label in CONTROLLERS.items()
    ]
    figures = table("Means, and ranges over the seeds", ("", "cost>", "power>", "segments lost>"), rows)
    heading = [Text(comparison_headline(answer), "bold"), *(Text(note, "dim") for note in notes)]
    print_sections(console, heading, [figures], answer["warnings"])
