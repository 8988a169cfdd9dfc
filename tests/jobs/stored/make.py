"""Writes the store of the current format: `python -m tests.jobs.stored.make`.

Run it once for each new format. The stores that are here stand for released versions, and never change.
"""

import re
import socket
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from app.jobs.database import FILE_NAME
from app.jobs.record import FORMAT
from app.scenarios import scenario
from benchmarks.service import Service
from tests.bodies import small
from tests.jobs.watching import Watched


def steady_search():
    """With no fading its plan is small."""
    request = scenario("mixed", 7) | {"solver": {"method": "exhaustive"}}
    for user in request["users"]:
        user["channel"] = {"gains": user["channel"]["gains"][:1]}
    return request


def main():
    with tempfile.TemporaryDirectory() as folder:
        with Service(env={"VIEWCAST_DATA_DIR": folder}) as service, service.client() as client:
            client.post("/v1/jobs/energy", json=small(), headers={"Idempotency-Key": "finished"})
            half_run = Watched.post(client, steady_search())
            Watched.post(client, small({"/server/energy_budget_j": 5e-3}), "utility")
            half_run.past(0.05)
            service.process.kill()
        with closing(sqlite3.connect(Path(folder) / FILE_NAME)) as store:
            store.execute("DELETE FROM viewcast_workers")  # or an earlier clock would take it for alive
            dump = "\n".join(store.iterdump()) + "\n"
    with Path(__file__).with_name(f"format-{FORMAT}.sql").open("x") as file:
        file.write(re.sub(rf"'{re.escape(socket.gethostname())}-\w{{8}}'", "'lost-worker'", dump))


if __name__ == "__main__":
    main()
