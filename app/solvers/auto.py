"""`auto`."""

from app.model.arrays import Flags
from app.model.cell import Cell
from app.model.selection import Selection
from app.solvers.allocation.allocate import allocate
from app.solvers.allocation.priced_airtime import SoloCosts
from app.solvers.control import Control, Progress
from app.solvers.incumbent import Incumbent, Outcome
from app.solvers.options import Options
from app.solvers.search.line import Line, useful_views
from app.solvers.search.tree import Tree


def search(cell: Cell, options: Options, control: Control) -> Outcome:
    return search_among(cell, useful_views(cell), options, control)


def search_among(cell: Cell, views: Flags, options: Options, control: Control) -> Outcome:
    incumbent = Incumbent(cell)

    def settle(selection: Selection) -> float:
        allocated = allocate(cell, selection, options, control, incumbent.cutoff_j(selection))
        if allocated.solution is not None and incumbent.offer(allocated.solution):
            control.report(Progress(incumbent.best))
        return allocated.lower_j

    if options.warm_start is not None:
        settle(options.warm_start)
    tree = Tree(Line.of(cell, views), SoloCosts(cell), incumbent, settle)
    tree.run(control, lambda: False)
    return Outcome(incumbent.best, tree.bound)
