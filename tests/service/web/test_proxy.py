"""Tests the service, its page and its client behind a real nginx, set up as the deployment guide says."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

import viewcast
from tests.service.jobs.conftest import env, postgres, store_settings  # noqa: F401
from tests.service.web.test_service import EXHAUSTIVE
from tests.support.bodies import small
from tests.support.service import ROOT
from tests.support.waiting import eventually

NGINX = shutil.which("nginx", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(NGINX is None, reason="nginx is not installed")]


@contextmanager
def nginx(service, folder):
    """Run nginx before the service, and yield its origin."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    block = re.search("```nginx\n(.*?)```", (ROOT / "docs/guides/deployment.md").read_text(), re.S)[1]
    folders = "".join(
        f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    server = f"listen 127.0.0.1:{port}; {block.replace('http://127.0.0.1:8000', service.url)}"
    user = "user root;" if os.geteuid() == 0 else ""
    (folder / "conf").write_text(
        f"daemon off; master_process off; pid pid; {user} events {{}} "
        f"http {{ access_log off; {folders} server {{ {server} }} }}"
    )
    with subprocess.Popen([NGINX, "-p", folder, "-e", "errors", "-c", "conf"]) as process:
        try:
            assert eventually((folder / "pid").exists)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def test_everything_works_under_a_prefix(env, start_server, visit, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    service = start_server(env=env | {"VIEWCAST_ROOT_PATH": "/viewcast/"})
    with nginx(service, tmp_path) as origin, httpx.Client(base_url=origin, timeout=90) as caller:
        example = caller.get("/viewcast/v1/examples").json()[0]
        assert caller.post(example["route"], content=caller.get(example["url"]).content).is_success
        posted = caller.post("/viewcast/v1/jobs/energy", json=small())
        assert caller.get(posted.headers["location"]).json()["id"] == posted.json()["id"]
        assert caller.get("/viewcast/v1/jobs/?limit=1").headers["location"] == "/viewcast/v1/jobs?limit=1"
        assert caller.get("/viewcast/openapi.json").json()["servers"] == [{"url": "/viewcast"}]
        assert caller.get(f"{service.url}/viewcast/v1/jobs").status_code == 404  # no way round the keys

        with viewcast.Client(f"{origin}/viewcast") as client:
            assert client.wait(client.submit_energy(small()), 300).status == "optimal"
            assert client.read_log(b"snr\n" + b"7.25\n" * 300_000, column="snr", kind="snr_db")  # over 1 MB

            visitor = visit(service=SimpleNamespace(url=f"{origin}/viewcast"))
            visitor.wait_for_answer()
            visitor.run_untuned()
            expect(visitor.page.locator("#live-figures .figure")).to_have_count(2)  # and no saving
            visitor.paste(EXHAUSTIVE)
            visitor.press("Search for 10 minutes as a job")
            expect(visitor.page.locator("#gap")).to_contain_text("The search goes on.")
            assert f"{origin}/viewcast/v1/jobs/energy" in visitor.copy_as_curl()
            client.cancel(job := next(client.jobs()))
            expect(visitor.page.locator("#search-state")).to_contain_text("Cancelled")

            visitor.page.close()
            service.stop()
            with pytest.raises(TimeoutError, match="502"):
                client.wait(job, 0.1)
