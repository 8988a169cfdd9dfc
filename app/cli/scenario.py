"""`viewcast scenario` prints a request whose users are drawn at random from a seed."""

from typing import Annotated, Literal

import typer

from ..schemas.limits import MAX_USERS

# This repeats `scenarios.Family`, because importing that module would make --help load NumPy.
Family = Literal["paper", "edge", "mixed", "nr", "macro"]


def scenario(
    family: Annotated[
        Family,
        typer.Argument(
            case_sensitive=False,
            help="paper: as printed. edge: 100 dB of path loss. mixed: near and far users, unequal devices. "
            "macro: Rayleigh fading on 20 MHz, with a 40 W limit. nr: 40 MHz of 5G NR, with CQI counts.",
        ),
    ],
    users: Annotated[int, typer.Option(min=1, max=MAX_USERS, help="K, the number of users.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same request.")] = 0,
) -> None:
    """Print a seeded energy request."""
    from ..operations import scenarios

    print(scenarios.format_request(scenarios.scenario(family, users, seed)), end="")
