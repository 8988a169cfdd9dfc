import pytest

from viewcast.errors import InputError
from viewcast.settings import Settings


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
