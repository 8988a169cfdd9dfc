"""Prints Markdown tables a row at a time, so that a long run shows its progress."""

import statistics
from collections.abc import Sequence


def heading(*columns: str) -> None:
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.3g} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def durations(seconds: Sequence[float]) -> str:
    """Format the median time, with the worst in brackets."""
    return f"{duration(statistics.median(seconds))} ({duration(max(seconds))})"


def percents(parts: Sequence[float]) -> str:
    """Format the median as a percentage, with the largest in brackets."""
    return f"{statistics.median(parts):.1%} ({max(parts):.1%})"


def ratios(slow_s: Sequence[float], fast_s: Sequence[float]) -> str:
    """Format the median of the seeds' own ratios, with the least in brackets."""
    each = [slow / fast for slow, fast in zip(slow_s, fast_s, strict=True)]
    return f"{statistics.median(each):.0f}× ({min(each):.0f}×)"
