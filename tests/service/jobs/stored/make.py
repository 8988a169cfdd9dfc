"""Writes the store of the current format: `python -m tests.service.jobs.stored.make`.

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

from tests.service.jobs.watching import WatchedJob
from tests.support.bodies import changed
from tests.support.nr_cells import SLOTTED
from tests.support.service import Service
from viewcast.operations.formats import FOLDER, FORMAT
from viewcast.operations.scenarios import scenario
from viewcast.schemas.request.cell import CellRequest
from viewcast.service.jobs.database import SQLITE_FILE_NAME


def steady_search():
    """Return a long exhaustive search without fading, which keeps its stored plan small."""
    request = scenario("mixed", 7) | {"solver": {"method": "exhaustive"}}
    for user in request["users"]:
        user["channel"] = {"gains": user["channel"]["gains"][:1]}
    return request


def in_latest_format(request):
    """Return the request with a field of the latest format that is null, which changes nothing else."""
    return changed(request, {"/video/packet_bytes": None})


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
            slotted = changed(scenario("nr", 3), SLOTTED)
            client.post("/v1/jobs/energy", json=slotted, headers={"Idempotency-Key": "finished"})
            half_run = WatchedJob.post(client, in_latest_format(steady_search()))
            WatchedJob.post(client, changed(slotted, {"/server/energy_budget_j": 0.02}), "utility")
            half_run.past(0.05)
            service.process.kill()
        with closing(sqlite3.connect(Path(folder) / SQLITE_FILE_NAME)) as store:
            store.execute("DELETE FROM viewcast_workers")  # or an earlier clock would take it for alive
            dump = "\n".join(store.iterdump()) + "\n"
    with Path(__file__).with_name(f"format-{FORMAT}.sql").open("x") as file:
        file.write(re.sub(rf"'{re.escape(socket.gethostname())}-\w{{8}}'", "'lost-worker'", dump))


if __name__ == "__main__":
    freeze() if sys.argv[1:] == ["--freeze"] else main()
