"""Chooses the link model that a cell's radio asks for."""

from ..model.cell import Cell
from .link_model import LinkModel
from .nr.link import NrLink
from .options import Options
from .shannon.link import ShannonLink


def link_model(cell: Cell, options: Options) -> LinkModel:
    """Return the NR link if the cell has an NR carrier, and otherwise the paper's Shannon link."""
    return ShannonLink(cell, options) if cell.radio.nr is None else NrLink(cell)
