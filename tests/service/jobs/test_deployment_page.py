"""Checks docs/guides/deployment.md and docs/reference/settings.md against the code."""

import re
import subprocess

import pytest
import yaml

from tests.service.routes.answers import metric
from tests.support.service import ROOT
from tests.support.waiting import eventually
from viewcast.errors import InputError
from viewcast.operations.formats import FORMAT
from viewcast.operations.searches import MAX_SHARDS
from viewcast.schemas import limits
from viewcast.service.jobs.database import STORE_TIMEOUT_S
from viewcast.service.jobs.transitions import MAX_CRASHES
from viewcast.service.routes.jobs import MAX_KEY_LENGTH, MAX_PAGE
from viewcast.service.settings import PREFIX, Settings

PAGE = (ROOT / "docs/guides/deployment.md").read_text()
SETTINGS, LIMITS = (ROOT / "docs/reference/settings.md").read_text().split("\n## Limits\n")


def table(section):
    """Return the first two columns of the table in a section, as a dict."""
    return dict(re.findall(r"^\| `?(.+?)`? \| (.*?) ?\|", section, re.M)[2:])


def test_it_lists_every_setting_with_its_default():
    listed = table(SETTINGS)
    assert listed.keys() == {PREFIX + name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        if field.default_factory is None:
            assert listed[PREFIX + name.upper()] == (
                "none" if field.default in (None, (), "") else f"{field.default:g}"
            )


def test_it_gives_the_limits_in_force():
    assert [int(limit.replace(",", "")) for limit in table(LIMITS).values()] == [
        limits.MAX_USERS,
        limits.MAX_VIEWS,
        limits.MAX_USER_VIEWS,
        limits.MAX_BODY_BYTES >> 20,
        limits.SOLVE_TIME.max_s,
        limits.JOB_TIME.max_s,
        MAX_SHARDS,
        MAX_CRASHES,
        MAX_PAGE,
        MAX_KEY_LENGTH,
        STORE_TIMEOUT_S,
    ]
    assert f"format version, now {FORMAT} at most." in PAGE


def test_its_line_for_the_secrets_keeps_those_that_exist(tmp_path):
    (line,) = (line for line in PAGE.splitlines() if "> .env" in line)
    written = []
    for _ in range(2):
        subprocess.run(["bash", "-c", line], cwd=tmp_path, check=True)
        written.append((tmp_path / ".env").read_text())
    assert re.fullmatch(r"VIEWCAST_API_KEYS=\w{48}\nPOSTGRES_PASSWORD=\w{48}\n", written[0])
    assert written[1] == written[0]


def test_its_container_reads_the_file_of_secrets_and_every_container_rotates_its_log():
    (command,) = re.findall("^docker run .*", PAGE, re.M)
    assert "--env-file .env" in command
    assert "--log-driver local" in command
    for service in yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"].values():
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}


def test_its_container_gets_the_time_to_stop_that_it_asks_for():
    assert (
        re.findall(r"^docker run .*--stop-timeout (\d+)", PAGE, re.M)
        == re.findall(r"Allow (\d+) s", PAGE)
        != []
    )


def test_it_lists_every_metric_of_jobs(client):
    assert eventually(lambda: metric(client, "viewcast_job_store_up"))  # the store opens after the start
    assert table(PAGE.split("\n## Logs and metrics\n")[1].split("\n## ")[0]).keys() == set(
        re.findall(r"# TYPE (viewcast_job\w+)", client.get("/metrics").text)
    )


@pytest.mark.parametrize(
    "url", ["sqlite:///jobs", "db.example", "postgresql://me:hu/sh@db/jobs", "postgresql://db/jobs?hush=1"]
)
def test_a_database_url_of_another_form_is_refused_without_being_shown(url, monkeypatch):
    monkeypatch.setenv("VIEWCAST_DATABASE_URL", url)
    with pytest.raises(InputError, match="VIEWCAST_DATABASE_URL") as caught:
        Settings.from_environment()
    assert url not in str(caught.value)
