import os
from pathlib import Path

import pytest

from viewcast.errors import InputError
from viewcast.service.settings import Settings


def test_variables_set_fields(monkeypatch):
    monkeypatch.setenv("VIEWCAST_WORKERS", "3")
    monkeypatch.setenv("VIEWCAST_API_KEYS", "first, second,")
    settings = Settings.from_environment()
    assert (settings.workers, settings.api_keys) == (3, ("first", "second"))


def test_an_empty_variable_counts_as_not_set(monkeypatch):
    monkeypatch.setenv("VIEWCAST_QUEUE_SIZE", " ")
    assert Settings.from_environment().queue_size == Settings().queue_size


def test_a_bad_value_names_its_variable(monkeypatch):
    monkeypatch.setenv("VIEWCAST_WORKERS", "0")
    with pytest.raises(InputError, match=r"VIEWCAST_WORKERS: .* greater than or equal to 1"):
        Settings.from_environment()


def test_secrets_stay_out_of_the_printed_form():
    assert "hush" not in repr(Settings(api_keys="hush", database_url="postgresql://me:hush@127.0.0.1/db"))


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("api_keys", "first second", ("first", "second")),
        ("api_keys", "123", ("123",)),
        ("api_keys", '["first"]', ('["first"]',)),
        ("allowed_hosts", ",", ()),
        ("data_dir", " /srv/jobs\n", Path("/srv/jobs")),
        ("database_url", " host=db dbname=jobs ", "host=db dbname=jobs"),
        ("job_retention_s", "1e9", 1e9),
    ],
)
def test_values_are_stripped_and_never_read_as_json(name, text, value, monkeypatch):
    monkeypatch.setenv(f"VIEWCAST_{name.upper()}", text)
    assert getattr(Settings.from_environment(), name) == value


def test_other_names_are_ignored_and_the_defaults_hold(monkeypatch):
    others = {"viewcast_queue_size": "1", "queue_size": "1", "VIEWCAST_URL": "http://127.0.0.1:1"}
    monkeypatch.setattr(os, "environ", others)
    assert Settings.from_environment().model_dump() == Settings().model_dump()


def test_every_bad_value_is_reported(monkeypatch):
    monkeypatch.setenv("VIEWCAST_OVERRUN_S", "inf")
    monkeypatch.setenv("VIEWCAST_JOB_SOLVERS", "many")
    with pytest.raises(InputError, match=r"^VIEWCAST_OVERRUN_S: .* finite .* VIEWCAST_JOB_SOLVERS: "):
        Settings.from_environment()


def test_the_constructor_does_not_read_the_environment(monkeypatch):
    monkeypatch.setenv("VIEWCAST_DATABASE_URL", "postgresql://127.0.0.1/real")
    assert Settings().database_url is None
