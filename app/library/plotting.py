"""Draws a plan with the code of `viewcast show --plot`."""

import io
from functools import partial
from os import PathLike
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from ..errors import InputError, quoted
from ..schemas.fields import Json
from .display.plan_picture import draw_plan, save_plan_picture


def plot_plan(plan: Json, path: str | PathLike[str] | None) -> Figure:
    """Return the figure of a plan. With a `path`, also save it in the format that the suffix names."""
    if path is not None:
        file = Path(path)
        if file.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise InputError(f"The name {quoted(file.name)} has no picture format. Use .png, .svg or .pdf.")
        save_plan_picture(plan, file)
    figure = draw_plan(plan)
    # Until pyplot is used, a notebook shows a figure only if the figure can render itself.
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure


def _as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()
