"""Writes the store of the current format: `python -m tests.jobs.stored.make`.

Run it once for each new format. With `--freeze` it writes the schema of today's requests instead, which
starts the next format. Its files stand for released versions, and never change.
"""

import json
import re
import socket
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.service import Service
from tests.bodies import changed, small
from tests.jobs.watching import WatchedJob
from viewcast.jobs.database import SQLITE_FILE_NAME
from viewcast.operations.formats import FOLDER, FORMAT
from viewcast.scenarios import scenario
from viewcast.schemas.request import CellRequest


def steady_search():
    """Return a long exhaustive search without fading, which keeps its stored plan small."""
    request = scenario("mixed", 7) | {"solver": {"method": "exhaustive"}}
    for user in request["users"]:
        user["channel"] = {"gains": user["channel"]["gains"][:1]}
    return request


def in_latest_format(request):
    """Return the request with a warm start for an absent user, which changes only its stored format."""
    return changed(request, {"/solver/warm_start": {"gone": []}})


def bare(schema):
    """Return the schema without its titles, descriptions and defaults."""
    inner = {
        key: {name: bare(part) for name, part in schema[key].items()}
        for key in ("properties", "$defs")
        if key in schema
    }
    inner |= {key: bare(schema[key]) for key in ("items", "additionalProperties") if schema.get(key)}
    if "anyOf" in schema:
        inner["anyOf"] = [bare(choice) for choice in schema["anyOf"]]
    return {
        key: value for key, value in schema.items() if key not in ("title", "description", "default")
    } | inner


def freeze():
    with (FOLDER / f"{FORMAT}.json").open("x") as file:
        file.write(json.dumps(bare(CellRequest.model_json_schema()), indent=1) + "\n")


def main():
    with tempfile.TemporaryDirectory() as folder:
        with Service(env={"VIEWCAST_DATA_DIR": folder}) as service, service.client() as client:
            client.post("/v1/jobs/energy", json=scenario("nr", 3), headers={"Idempotency-Key": "finished"})
            half_run = WatchedJob.post(client, in_latest_format(steady_search()))
            WatchedJob.post(client, in_latest_format(small({"/server/energy_budget_j": 5e-3})), "utility")
            half_run.past(0.05)
            service.process.kill()
        with closing(sqlite3.connect(Path(folder) / SQLITE_FILE_NAME)) as store:
            store.execute("DELETE FROM viewcast_workers")  # or an earlier clock would take it for alive
            dump = "\n".join(store.iterdump()) + "\n"
    with Path(__file__).with_name(f"format-{FORMAT}.sql").open("x") as file:
        file.write(re.sub(rf"'{re.escape(socket.gethostname())}-\w{{8}}'", "'lost-worker'", dump))


if __name__ == "__main__":
    freeze() if sys.argv[1:] == ["--freeze"] else main()
