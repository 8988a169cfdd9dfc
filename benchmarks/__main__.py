"""Runs the benchmarks and prints their tables. docs/explanation/performance.md gives the method."""

import argparse
import importlib
import os
import platform
import time

from viewcast.service.workers.worker import ONE_BLAS_THREAD

NAMES = (
    "startup",
    "allocation",
    "methods",
    "scaling",
    "slots",
    "fading",
    "nr",
    "multicast",
    "live",
    "capacity",
    "compare",
    "deadlines",
    "load",
    "busy",
    "jobs",
    "stalls",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    # As in the service's workers. It must be set before NumPy loads.
    os.environ.update(ONE_BLAS_THREAD)
    importlib.import_module("viewcast.solvers.warmup").warm_up()
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {arguments.seeds} seeds")
    for name in arguments.names or NAMES:
        began = time.perf_counter()
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"benchmarks.{name}").run(arguments.seeds)
        print(f"\n({time.perf_counter() - began:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
