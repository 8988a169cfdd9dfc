"""A controller's figures in a comparison. A client reads them without loading the simulator."""

from ..fields import Body


class Figures(Body):
    """The means of some segments."""

    lost_share: float
    """This share of the viewers' segments was not whole by its deadline, those of the unserved among them."""
    power_w: float
    """This is for transmission, regrouping and synthesis, that of the phones with the weight β."""
    cost_w: float
    """This is `power_w` plus the drop cost of each lost segment."""


class Outcome(Figures):
    """What one controller achieved, as means over the seeds."""

    spread: dict[str, list[float]]
    """Each of the three figures has its lowest and its highest value among the seeds."""
    segments: list[Figures]
    """The scored segments of the first seed."""
