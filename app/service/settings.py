"""The service's settings, which come from VIEWCAST_* environment variables.

docs/reference/settings.md lists them for operators.
"""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from ..cores import usable_cores
from ..errors import InputError

PREFIX = "VIEWCAST_"


def _split(value: object) -> object:
    """Split a string at commas and white space, and leave any other value as it is."""
    return value.replace(",", " ").split() if isinstance(value, str) else value


WordList = Annotated[tuple[str, ...], BeforeValidator(_split)]


def connection_parameters(url: str) -> dict[str, str]:
    """Return libpq's parameters for a URL or a `key=value` string. Raises `ValueError`."""
    # Imported here, as it is slow and SQLite needs none of it.
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    url = re.sub(r"^(postgres(?:ql)?)\+psycopg://", r"\1://", url)
    try:
        parameters = {name: str(value) for name, value in conninfo_to_dict(url).items()}
    except (ProgrammingError, UnicodeError):
        parameters = None
    # libpq refuses or misreads some URLs in SQLAlchemy's style: a bare = or %, + for a space, host= repeated.
    is_misread = "-c+" in url or len(re.findall("[?&]host=", url)) > 1
    if (parameters is None or is_misread) and re.match("postgres(ql)?://", url):
        parameters = _sqlalchemy_parameters(url)
    if parameters is None or not re.fullmatch(r"[\d,]*", parameters.get("port", "")):
        raise ValueError("give postgresql://USER:PASSWORD@HOST:PORT/DATABASE, its parts percent-encoded")
    return parameters


def _sqlalchemy_parameters(url: str) -> dict[str, str] | None:
    """Return libpq's parameters for a URL as SQLAlchemy reads it, or None if it cannot."""
    import sqlalchemy as sa
    from psycopg import ProgrammingError
    from psycopg.conninfo import make_conninfo

    try:
        parsed = sa.make_url(url).set(drivername="postgresql+psycopg")
        named = parsed.get_dialect()().create_connect_args(parsed)[1]
        make_conninfo(**named)  # it refuses a parameter that libpq does not have
    except (sa.exc.ArgumentError, ProgrammingError, ValueError):
        return None
    return {name: str(value) for name, value in named.items()}


def _check_postgres_url(url: str) -> str:
    connection_parameters(url)
    return url


def _check_root_path(path: str) -> str:
    if not re.fullmatch(r"(/[\w.~%@:+-]+)*", path := f"/{path.strip('/')}".rstrip("/"), re.ASCII):
        raise ValueError("give only a path, such as /viewcast")
    return path


def _default_data_dir() -> Path:
    folder = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "viewcast"
    try:
        return folder.expanduser()
    except RuntimeError:  # a user with no home can still solve
        return folder


class Settings(BaseModel):
    """The settings of `viewcast serve` and `viewcast worker`. `from_environment` reads them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    data_dir: Path = Field(default_factory=_default_data_dir)
    """The embedded job store's folder; by default `viewcast` in `$XDG_DATA_HOME` or `~/.local/share`."""
    database_url: Annotated[str, AfterValidator(_check_postgres_url)] | None = Field(default=None, repr=False)
    """A PostgreSQL URL or connection string, to keep jobs there instead of in the data folder."""
    api_keys: WordList = Field(default=(), repr=False)
    """Bearer keys, separated by commas. If there are any, every call to /v1 or /metrics needs one."""
    allowed_hosts: WordList = ()
    """Without keys: the DNS names, besides localhost, under which the service and its page may be reached."""
    root_path: Annotated[str, AfterValidator(_check_root_path)] = ""
    """The prefix, such as /viewcast, under which a proxy offers the service, and which the proxy strips."""
    workers: int = Field(default_factory=lambda: min(usable_cores(), 8), ge=1, le=256)
    """How many solves run at once, each in its own process. The default is one for each core, up to 8.
    One more process is kept for brief calls, such as checking a job, and one for slots and grants."""
    queue_size: int = Field(default=16, ge=0, le=1024)
    """How many solves may wait for a worker, and as many brief calls and live calls. One more gets 503."""
    overrun_s: float = Field(default=5, ge=0)
    """A solve that runs this far past its time limit is cancelled, and killed a second later."""
    body_timeout_s: float = Field(default=30, gt=0)
    """A body that takes longer than this to arrive gets 408."""
    idle_timeout_s: float = Field(default=30, gt=0, le=86_400)
    """A connection is closed once it has sent no request's headers, or read no answer, for this long."""
    max_connections: int = Field(default=2048, ge=16, le=2**19)
    """How many connections may be open, if the limit on open files allows twice as many."""
    shutdown_grace_s: float = Field(default=3, ge=0)
    """After SIGTERM, running solves get this long to finish; then they answer with their best plan so far."""
    max_cells: int = Field(default=64, ge=0, le=100_000)
    """How many live cells the service holds, of all keys together. One more gets 503."""
    cell_idle_s: float = Field(default=300, gt=0, le=1e9)
    """A live cell is ended once it has had no call for this long."""
    job_solvers: int = Field(default=1, ge=1, le=256)
    """How many shards a job worker runs at once. All workers use the value of the last one to start."""
    job_queue_size: int = Field(default=100, ge=1)
    """How many jobs may wait for their first worker, of all keys together. One more gets 503."""
    job_retention_s: float = Field(default=7 * 86_400, ge=1, le=1e9)
    """A job is deleted this long after it has ended. The default is a week."""
    job_takeover_s: float = Field(default=10, ge=1, le=3600)
    """A job worker that sends no heartbeat for this long counts as lost, and others take over its shards."""
    job_stall_s: float = Field(default=30, ge=1, le=86_400)
    """A job's solver that makes no progress for this long is replaced by another."""

    @classmethod
    def from_environment(cls) -> "Settings":
        """Return the settings that the VIEWCAST_* variables give. A blank variable counts as not set.

        Raises `InputError`, which names each variable that has a bad value.
        """
        try:
            return _EnvironmentSettings()
        except ValidationError as error:
            # The values stay out of the message, as some are secrets.
            messages = (f"{invalid['loc'][0]}: {invalid['msg']}." for invalid in error.errors())
            raise InputError(" ".join(messages)) from None


class _EnvironmentSettings(Settings, BaseSettings):
    """`Settings` filled in from the environment.

    This is a subclass so that a plain `Settings(...)`, as in a test, never picks up a real database's URL.
    """

    model_config = SettingsConfigDict(
        # With aliases instead of `env_prefix`, an error names the variable and not the field.
        alias_generator=lambda name: PREFIX + name.upper(),
        case_sensitive=True,
        enable_decoding=False,  # lists are separated by commas, not written as JSON
    )

    @model_validator(mode="before")
    @classmethod
    def _strip_values(cls, variables: dict[str, str]) -> dict[str, str]:
        """Strip each value and drop the blank ones. `env_ignore_empty` would keep a value of only spaces."""
        return {name: value.strip() for name, value in variables.items() if value.strip()}
