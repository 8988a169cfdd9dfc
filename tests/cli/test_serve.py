import socket
import subprocess
import sys

from tests.support.service import ROOT


def viewcast(*arguments, python=()):
    command = [sys.executable, *python, "-m", "viewcast", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


def test_help_imports_nothing_heavy():
    run = viewcast("--help", python=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "serve" in run.stdout
    assert imported & {"typer", "numpy", "pydantic", "fastapi", "httpx", "numba", "dbos"} == {"typer"}


def test_the_service_listens_on_loopback_by_default(server):
    assert server.url.startswith("http://127.0.0.1:")


def test_listening_beyond_loopback_with_no_key_is_refused(monkeypatch):
    monkeypatch.setenv("VIEWCAST_API_KEYS", " , ")
    run = viewcast("serve", "--host", "0.0.0.0", "--port", "0")
    assert run.returncode == 2
    assert "--allow-anonymous" in run.stderr


def test_allow_anonymous_lifts_that(start_server):
    assert start_server("--host", "0.0.0.0", "--allow-anonymous", ready=False).url.startswith(
        "http://0.0.0.0:"
    )


def test_a_port_in_use_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = viewcast("serve", "--port", str(taken.getsockname()[1]))
    [line] = run.stderr.splitlines()
    assert (run.returncode, "--port" in line) == (2, True)
