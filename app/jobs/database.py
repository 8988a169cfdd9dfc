"""SQLite or PostgreSQL behind one face. Every difference between the two is here."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.jobs import tables
from app.jobs.errors import StoreUnavailable
from app.settings import Settings

logger = logging.getLogger(__name__)

AWAY = "The job store cannot be reached. No job is lost, and solves go on. Try again shortly."
FILE_NAME = "jobs.sqlite"
WAIT_S = 10
_LOCK_ID = int.from_bytes(b"viewcast")
# Without these, a database that vanishes without a word would hold a connection for many minutes.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": str(WAIT_S * 1000),
    "keepalives_idle": "5",
    "keepalives_interval": "2",
}


class Database:
    """Making one connects to nothing."""

    def __init__(self, settings: Settings) -> None:
        self.is_embedded = settings.database_url is None
        if settings.database_url is None:
            url = sa.URL.create("sqlite", database=str(settings.data_dir.expanduser().absolute() / FILE_NAME))
        else:
            url = sa.make_url(settings.database_url)
            url = url.set(drivername="postgresql+psycopg", query={**_POSTGRES_TIMEOUTS, **url.query})
        self.engine = sa.create_engine(
            url, hide_parameters=True, pool_pre_ping=not self.is_embedded, pool_timeout=WAIT_S
        )
        sa.event.listen(self.engine, "connect", self._set_up_connection)
        self._is_away = False

    @property
    def url(self) -> str:
        return self.engine.url.render_as_string(hide_password=False)

    def create_tables(self) -> None:
        if self.is_embedded:
            with self.reaching():
                # Requests hold users' channels, which are not for other accounts to read.
                Path(str(self.engine.url.database)).parent.mkdir(0o700, parents=True, exist_ok=True)
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        with self.writing(alone=True) as connection:
            tables.metadata.create_all(connection)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.reaching(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[sa.Connection]:
        """A transaction. Those that are `alone` take turns, as all do in SQLite."""
        with self.reaching(), self.engine.begin() as connection:
            if self.is_embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif alone:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK_ID)))
            yield connection

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Turns the database's errors into `StoreUnavailable`, and logs an outage once."""
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, OSError) as error:
            if not self._is_away:
                logger.error("The job store cannot be reached: %s", getattr(error, "orig", error))
            self._is_away = True
            raise StoreUnavailable(AWAY) from error
        if self._is_away:
            logger.info("The job store is back.")
        self._is_away = False

    def now(self, connection: sa.Connection) -> float:
        """Unix time on the one clock that all machines share."""
        if self.is_embedded:
            return time.time()
        return float(connection.exec_driver_sql("SELECT extract(epoch FROM clock_timestamp())").scalar_one())

    def upsert(self, table: sa.Table, row: dict[str, Any], **changes: Any) -> sa.Insert:
        """Insert `row`, or where its key is taken, make `changes`; with none given, replace the row."""
        insert = sqlite.insert(table) if self.is_embedded else postgresql.insert(table)
        replaced = {name: insert.excluded[name] for name in row}
        return insert.values(row).on_conflict_do_update(
            index_elements=list(table.primary_key), set_=changes or replaced
        )

    def _set_up_connection(self, connection: Any, _: object) -> None:
        with closing(connection.cursor()) as cursor:
            if self.is_embedded:
                cursor.execute("PRAGMA foreign_keys = ON")
                cursor.execute(f"PRAGMA busy_timeout = {WAIT_S * 1000}")
            else:
                # Or a worker that freezes in a transaction would keep its job locked.
                cursor.execute(f"SET idle_in_transaction_session_timeout = '{WAIT_S}s'")
        connection.commit()
