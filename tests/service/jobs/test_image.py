"""With no Docker engine at hand, the image's commands and variables are tried on the built wheel."""

import json
import os
import re
import secrets
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import yaml

from tests.service.jobs.watching import WatchedJob
from tests.support.bodies import small
from tests.support.installing import run
from tests.support.service import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
IMAGE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").rpartition("\nFROM ")[2]


def instructions(name):
    return re.findall(rf"^{name} (.*)", IMAGE, re.M)


def assignments(name):
    return dict(word.split("=", 1) for line in instructions(name) for word in shlex.split(line))


def filled(variables, values):
    return {
        name: re.sub(r"\$\{(\w+):\?.*?\}|\$(\w+)", lambda use: values[use[1] or use[2]], text)
        for name, text in variables.items()
    }


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_hadolint_finds_nothing():
    assert (
        run(Path(sys.executable).with_name("hadolint"), "--failure-threshold=style", ROOT / "Dockerfile")
        == ""
    )


def test_the_image_does_not_run_as_root():
    assert int(instructions("USER")[-1]) > 0


def test_the_compose_file_holds_no_secret():
    for service in COMPOSE.values():
        for name, value in service["environment"].items():
            if "PASSWORD" in name or "KEY" in name:
                assert re.fullmatch(r"\$\{\w+:\?[^}]*\}", value)
            assert not re.search(r"://[^/]*:[^/]*@", value)


@pytest.mark.slow
def test_the_composed_services_run_a_job_on_the_code_compiled_in_the_build(
    installed, postgres, start_server, start_worker, tmp_path
):
    key, cache = secrets.token_hex(16), tmp_path / "cache"
    image = filled(assignments("ENV"), {"PATH": os.environ["PATH"], **assignments("ARG")})
    # Only places change: folders, the database's address, and loopback for every address.
    places = {"NUMBA_CACHE_DIR": str(cache), "VIEWCAST_DATA_DIR": str(tmp_path / "data")}
    assert places.keys() <= image.keys()
    image |= places | {"PYTHONPATH": str(installed.folder)}

    def run_python(instruction):
        program, *arguments = json.loads(instruction[instruction.index("[") :])
        run(
            *{"python": [sys.executable], "viewcast": installed.command}[program],
            *arguments,
            env=image,
            cwd=tmp_path,
        )

    # To save minutes, the build finds all but one of its kernels compiled already.
    find_folder = "from viewcast.compiled import cache; print(cache.folders()[-1])"
    folder, missing = (
        run(sys.executable, "-c", find_folder, env=image, cwd=tmp_path).strip(),
        "*._scale_power-*.nbc",
    )
    shutil.copytree(
        installed.folder / "viewcast" / "compiled" / "__pycache__",
        folder,
        ignore=shutil.ignore_patterns(missing),
        dirs_exist_ok=True,
    )
    run_python(instructions("RUN")[-1])
    compiled = files(cache)
    assert list(cache.rglob(missing))

    url = postgres.new_database()

    def options(name):
        given = filled(
            COMPOSE[name]["environment"], {"VIEWCAST_API_KEYS": key, "POSTGRES_PASSWORD": "p@ss/w"}
        )
        assert given["VIEWCAST_DATABASE_URL"].startswith("postgresql://")
        return {
            "command": installed.command,
            "cwd": tmp_path,
            "env": image | given | {"VIEWCAST_DATABASE_URL": url},
        }

    serve, *flags = (word.replace("0.0.0.0", "127.0.0.1") for word in COMPOSE["api"]["command"])
    assert (json.loads(instructions("ENTRYPOINT")[0]), serve) == (["viewcast"], "serve")
    assert json.loads(instructions("CMD")[0]) == COMPOSE["api"]["command"][:-1]
    assert COMPOSE["worker"]["command"] == ["worker"]
    api = start_server(*flags, **options("api"))
    start_worker(**options("worker"))
    run_python(instructions("HEALTHCHECK")[0].replace("127.0.0.1:8000", api.url.removeprefix("http://")))
    with api.client(headers={"Authorization": f"Bearer {key}"}) as client:
        job = WatchedJob.post(client, small())
        assert (job.ended()["state"], job.result()["status"]) == ("succeeded", "optimal")
    assert files(cache) == compiled
