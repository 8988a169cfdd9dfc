"""A live cell in this process."""

from ..errors import InputError
from ..live.warmup import warm_up_cell
from ..operations.cells import LiveCell, read_call, read_setup
from ..operations.context import Context
from ..schemas.fields import Json
from .bodies import RequestLike, as_data
from .errors import noting_error_fields
from .steps import Stepping


class Controller(Stepping):
    """Runs a live cell with no service, as /v1/cells does. One controller serves one thread at a time.

    Args:
        cell: An NR energy request, whose `users` may be left out, with the station's limits under `live`.

    Example:
        >>> cell = viewcast.Controller(viewcast.scenario("nr", users=3))
        >>> step = cell.step(slot=0, slots=1000)
        >>> list(step.groups.users), step.grants[0].prbs
        (['u1', 'u2', 'u3'], 106)
    """

    def __init__(self, cell: RequestLike) -> None:
        with noting_error_fields():
            setup = read_setup(Context(), as_data(cell))
            warm_up_cell()
            self._cell = LiveCell(setup)

    @property
    def epoch(self) -> str:
        """A text that no other cell has."""
        return self._cell.controller.epoch

    def configure(self, cell: RequestLike) -> None:
        """Go on under the request `cell`, keeping what is known of the users."""
        with noting_error_fields():
            self._cell.configure(read_setup(Context(), as_data(cell)))

    def status(self) -> Json:
        """Return the cell's users, its present plan and its recent figures, as GET /v1/cells/{id} does."""
        return as_data(self._cell.snapshot("local")())

    def _send(self, call: Json) -> Json:
        controller = self._cell.controller
        with noting_error_fields():
            try:
                checked = read_call(None, call, controller.settings)
            except InputError:
                # NumPy's values are converted only now, as that takes longer than the call itself.
                checked = None
            return controller.step(checked or read_call(None, as_data(call), controller.settings))
