"""Picks the link model that a cell's radio asks for."""

from app.model.cell import Cell
from app.solvers.link_model import LinkModel
from app.solvers.nr.link import NrLink
from app.solvers.options import Options
from app.solvers.shannon.link import ShannonLink


def link_model(cell: Cell, options: Options) -> LinkModel:
    return ShannonLink(cell, options) if cell.radio.nr is None else NrLink(cell)
