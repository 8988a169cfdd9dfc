"""Finding a cell's capacity, and its saving over conventional multicast, in this process."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from ..operations.capacity import capacity_task, read_capacity_task
from ..operations.comparison import compare_request
from ..operations.context import Context
from ..schemas.fields import Json
from ..schemas.limits import JOB_TIME
from ..schemas.parsing import Payload
from .bodies import RequestLike, as_data, given
from .cell_capacity import Capacity
from .comparison import Comparison, StationOptions
from .errors import noting_error_fields
from .kernels import with_kernels


def capacity(request: RequestLike, share: float | None = None) -> Capacity:
    """Return the most viewers at the request's rate, and the highest rate for `share` of them or else all.

    Each figure has a proven bound, and those of plain multicast, cameras only and unicast beside it.

    Args:
        request: The cell as for `solve_energy`. Its searches share `solver.time_limit_s`, 7 s by default.
        share: The share of the users, up to 1, that the highest rate must reach.

    Example:
        >>> viewcast.capacity(viewcast.scenario("nr", 2)).viewers
        2
    """
    with noting_error_fields():
        return Capacity(capacity_of_body(as_data(request, **given(share=share))))


def capacity_of_body(
    body: Payload,
    announce: Callable[[str], None] = lambda scheme: None,
    watch: Callable[[], AbstractContextManager[Callable[[], bool]]] = lambda: nullcontext(lambda: False),
) -> Json:
    """Return the answer for a request's JSON. It searches inside `watch()`, which may cancel it."""
    task, needed = read_capacity_task(body, JOB_TIME.max_s)

    def run(interpret_s: float) -> Json:
        with watch() as cancelled:
            context = Context(cancelled=cancelled, interpret_s=interpret_s)
            return capacity_task(context, task, needed, announce)

    return with_kernels(task, run)


def compare(
    request: RequestLike,
    *,
    segments: int | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    station: StationOptions | None = None,
    **fields: Any,
) -> Comparison:
    """Play an NR cell under Viewcast and under well-tuned conventional multicast, on the same channels.

    Args:
        request: The cell as for `solve_energy`, which may have `live`.
        segments: How many segments each run scores, after two that it does not. It is 3 by default.
        seeds, seed: The number of runs, 2 by default, and the first one's seed, 0 by default.
        station: The conditions, as `Station` takes them, such as `{"churn": 0}`.
        fields: Other fields of the request to replace, such as `live`.

    Example:
        >>> found = viewcast.compare(viewcast.scenario("nr", 2), segments=1, seeds=1, station={"call_s": 0.1})
        >>> found.viewcast.cost_w >= found.viewcast.power_w > 0
        True
    """
    fields |= given(segments=segments, seeds=seeds, seed=seed, station=station)
    with noting_error_fields():
        return Comparison(comparison_of_body(as_data(request, **fields)))


def comparison_of_body(body: Payload, announce: Callable[[str], None] = lambda activity: None) -> Json:
    """Return the answer for a request's JSON. It may take as long as a job does by default."""
    return compare_request(Context(), body, JOB_TIME.default_s, announce)
