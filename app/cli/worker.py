"""`viewcast worker` runs jobs from a store that it shares with services, and serves no HTTP."""

import signal
import threading


def worker() -> None:
    """Run jobs from the store that VIEWCAST_DATABASE_URL or VIEWCAST_DATA_DIR names."""
    from ..errors import InputError
    from ..service.jobs.system import JobSystem
    from ..service.logging_setup import configure_logging
    from ..service.settings import Settings
    from ..service.workers.exiting import exit_now

    jobs = JobSystem(Settings.from_environment(), runs_jobs=True, warm=True)
    if jobs.unsupported is not None:
        raise InputError(jobs.unsupported)
    configure_logging()
    stopping = threading.Event()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: stopping.set())
    jobs.start()
    stopping.wait()
    jobs.stop()
    exit_now()
