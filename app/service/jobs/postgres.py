"""Connections to PostgreSQL that keep no state between transactions, so that a pooler may share them.

SQLAlchemy's URLs cannot say all that libpq's can, and `DBOS.migrate` takes nothing but a URL. So a URL here
only names an entry of `_PARAMETERS`, and a listener on all engines connects with that entry.
"""

import secrets
import time
from typing import Any

import sqlalchemy as sa

_PARAMETERS: dict[str, dict[str, Any]] = {}
_MIGRATION_LOCK_ID = int.from_bytes(b"viewmigr")
_LONGEST_MIGRATION_S = 120


def register(parameters: dict[str, str], wait_s: int) -> sa.URL:
    """Return a URL with which any engine of this process connects by these libpq parameters."""
    # Without these, a connection to a database that has become unreachable would hang for many minutes.
    timeouts = {
        "connect_timeout": "3",
        "tcp_user_timeout": str(wait_s * 1000),
        "keepalives_idle": "5",
        "keepalives_interval": "2",
    }
    name = f"viewcast-{secrets.token_hex(8)}"
    _PARAMETERS[name] = timeouts | parameters
    # Unless the URL's options name this setting, `DBOS.migrate` sets it for a whole server session.
    query = {"service": name, "options": "idle_in_transaction_session_timeout"}
    return sa.URL.create("postgresql+psycopg", query=query)


def create_engine(url: sa.URL, wait_s: int) -> sa.Engine:
    """Return a connection pool whose transactions the server ends once they are idle for `wait_s`."""
    engine = sa.create_engine(url, hide_parameters=True, pool_pre_ping=True, pool_timeout=wait_s)

    # Otherwise a worker that freezes in a transaction would keep its job locked.
    @sa.event.listens_for(engine, "begin")
    def set_idle_timeout(connection: sa.Connection) -> None:
        if not connection.connection.autocommit:
            connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{wait_s}s'")

    return engine


def lock_for_migration(connection: sa.Connection, wait_s: int) -> None:
    """Take the migration lock until the transaction ends, or raise `TimeoutError` after `wait_s`.

    DBOS has a lock of its own, but that belongs to a session, and a pooler shares sessions among clients.
    """
    deadline = time.monotonic() + wait_s
    # A statement that waits or has parameters keeps a snapshot, and the migration's indexes wait for those.
    while not connection.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({_MIGRATION_LOCK_ID})").scalar():
        if time.monotonic() > deadline:
            raise TimeoutError("Another process is still creating the tables.")
        time.sleep(0.1)
    connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{_LONGEST_MIGRATION_S}s'")


@sa.event.listens_for(sa.Engine, "do_connect")
def _fill_in_parameters(dialect: object, record: object, positional: object, named: dict[str, Any]) -> None:
    """Replace the placeholder in a URL from `register` with the real connection parameters."""
    if (parameters := _PARAMETERS.get(named.get("service", ""))) is not None:
        for placeholder in ("service", "options", "dbname"):
            named.pop(placeholder, None)
        # A prepared statement lives in one server session, and the next transaction may get another.
        named.update(parameters, prepare_threshold=None)
