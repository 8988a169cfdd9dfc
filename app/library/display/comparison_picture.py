"""Drawing the two runs of a comparison, segment by segment."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .comparison_table import CONTROLLERS, comparison_headline
from .figures import save_figure, set_title, view_colour
from .formatting import JsonObject

_PANELS = (
    ("cost_w", "cost (W)", 1),
    ("power_w", "power (W)", 1),
    ("lost_share", "viewers who lost it (%)", 100),
)


def save_comparison_picture(answer: JsonObject, path: Path) -> None:
    """Write a picture of the first seed's cost, power and losses under both controllers."""

    def draw() -> Figure:
        figure = Figure((9, 7), layout="constrained")
        panels = figure.subplots(len(_PANELS), sharex=True)
        for axes, (name, title, scale) in zip(panels, _PANELS, strict=True):
            for (key, label), colour in zip(CONTROLLERS.items(), (3, 0), strict=True):
                values = [scale * segment[name] for segment in answer[key]["segments"]]
                axes.plot(range(1, len(values) + 1), values, "o-", color=view_colour(colour), label=label)
            axes.set(ylabel=title, ylim=(0, 1.05 * axes.get_ylim()[1]))
        panels[-1].set_xlabel("segment")
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
        panels[0].legend(frameon=False)
        set_title(
            panels[0], comparison_headline(answer), "That is over all seeds. These are the first one's runs."
        )
        return figure

    save_figure(draw, path)
