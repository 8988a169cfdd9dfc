"""The colours, the title and the saving that all pictures share."""

import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

TEXT_COLOUR, GREY, LIGHT_GREY, RED = "#1c2433", "#a9b1bf", "#e9ebf0", "#bd2438"
# Okabe and Ito's palette for colour blindness, with a darker blue. The page uses the same.
_VIEW_COLOURS = ("#e69f00", "#56b4e9", "#cc79a7", "#005a9e", "#f0e442", "#009e73", "#d55e00")


def view_colour(position: int) -> str:
    """Return the colour of the view at this position among those on air."""
    return _VIEW_COLOURS[position % len(_VIEW_COLOURS)]


def set_title(axes: Axes, title: str, subtitle: str) -> None:
    """Put a bold title and a line of plain text above the axes."""
    axes.set_title(title, loc="left", pad=24, weight="bold", size=14, color=TEXT_COLOUR)
    axes.annotate(subtitle, (0, 1), (0, 6), "axes fraction", "offset points", size=10, color=TEXT_COLOUR)


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    """Draw a figure and write it to `path`, with all of its text taken literally."""
    with warnings.catch_warnings(), rc_context({"text.parse_math": False, "text.usetex": False}):
        # An id in a script that the font lacks shows as boxes, which needs no warning for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(path, dpi=130)
