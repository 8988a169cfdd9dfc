"""Keeps docs/deployment.md true."""

import re

import pytest

from app.errors import InputError
from app.jobs.database import WAIT_S
from app.jobs.transitions import MAX_CRASHES
from app.operations.formats import FORMAT
from app.operations.searches import MAX_SHARDS
from app.routes.jobs import MAX_KEY_LENGTH, MAX_PAGE
from app.schemas import limits
from app.settings import PREFIX, Settings
from benchmarks.service import ROOT

PAGE = (ROOT / "docs" / "deployment.md").read_text()


def table(heading):
    """The section's first two columns."""
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| `?(.+?)`? \| (.*?) ?\|", section, re.M)[2:])


def test_it_lists_every_setting_with_its_default():
    listed = table("Settings")
    assert listed.keys() == {PREFIX + name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        if field.default_factory is None:
            assert listed[PREFIX + name.upper()] == (
                "none" if field.default in (None, ()) else f"{field.default:g}"
            )


def test_it_gives_the_limits_in_force():
    assert [int(limit.replace(",", "")) for limit in table("Limits").values()] == [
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
        WAIT_S,
    ]
    assert f"format version, now {FORMAT}." in PAGE


def test_it_lists_every_metric_of_jobs(client):
    assert table("Logs and metrics").keys() == set(
        re.findall(r"# TYPE (viewcast_job\w+)", client.get("/metrics").text)
    )


@pytest.mark.parametrize(
    "url", ["sqlite:///jobs", "db.example", "postgresql://me:hu/sh@db/jobs", "postgresql://db"]
)
def test_a_database_url_of_another_form_is_refused_without_being_shown(url, monkeypatch):
    monkeypatch.setenv("VIEWCAST_DATABASE_URL", url)
    with pytest.raises(InputError, match="VIEWCAST_DATABASE_URL") as caught:
        Settings.from_environment()
    assert url not in str(caught.value)
