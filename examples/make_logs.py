"""Writes the made-up channel logs that docs/guides/logs.md starts from.

    python examples/make_logs.py logs

Each file is one phone's CQI reports, one every 20 ms for ten seconds. Nothing in them was measured: each
phone's CQI wanders at random about its own mean. The files are the same on every run.
"""

import argparse
import random
from pathlib import Path

MEAN_CQI = {"ue1": 12, "ue2": 9, "ue3": 10, "ue4": 6, "ue5": 11, "ue6": 8}
REPORTS, PERIOD_MS = 500, 20


def log_text(mean_cqi: float, rng: random.Random) -> str:
    """Return a CSV log whose CQI follows a first-order autoregressive process about `mean_cqi`."""
    lines, offset = ["time_ms,dl_cqi"], 0.0
    for report in range(REPORTS):
        offset = 0.6 * offset + 3 * (rng.random() - 0.5)
        lines.append(f"{report * PERIOD_MS},{round(mean_cqi + offset)}")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where to write the logs")
    folder, rng = parser.parse_args().folder, random.Random(0)
    folder.mkdir(parents=True, exist_ok=True)
    for name, mean_cqi in MEAN_CQI.items():
        (folder / f"{name}.csv").write_text(log_text(mean_cqi, rng))


if __name__ == "__main__":
    main()
