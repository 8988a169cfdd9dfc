"""Connections and transactions for the job store, with one interface for SQLite and PostgreSQL."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from ..settings import Settings, connection_parameters
from . import postgres, tables
from .errors import StoreUnavailable, StoreUnsupported

logger = logging.getLogger(__name__)

STORE_UNAVAILABLE = "The job store cannot be reached. No job is lost, and solves go on. Try again shortly."
SQLITE_FILE_NAME = "jobs.sqlite"
# The longest wait for a connection, a lock or a reply. Chosen, not tuned: a longer one rides out more
# contention, and a shorter one reports an outage sooner.
STORE_TIMEOUT_S = 10
MIN_SQLITE_VERSION = (3, 35)  # for RETURNING
_LOCK_ID = int.from_bytes(b"viewcast")


class Database:
    """The connection pool of the job store. Creating one does not connect yet."""

    def __init__(self, settings: Settings) -> None:
        self.is_embedded = settings.database_url is None
        if settings.database_url is None:
            url = sa.URL.create("sqlite", database=str(_embedded_file(settings)))
            self.engine = sa.create_engine(url, hide_parameters=True, pool_timeout=STORE_TIMEOUT_S)
            sa.event.listen(self.engine, "connect", _set_up_sqlite)
        else:
            url = postgres.register(connection_parameters(settings.database_url), STORE_TIMEOUT_S)
            self.engine = postgres.create_engine(url, STORE_TIMEOUT_S)
        self._is_unavailable = False

    def dbos_url(self) -> str:
        """Return the URL under which DBOS reaches this database. It holds no secret."""
        url = self.engine.url
        if not self.is_embedded:
            # DBOS requires a database name in the URL, and creates that database if it is missing.
            with self.reading() as connection:
                url = url.set(database=connection.scalar(sa.select(sa.func.current_database())))
        return url.render_as_string()

    def dbos_engine(self) -> sa.Engine | None:
        """Return a separate connection pool for DBOS, or None for SQLite, where DBOS makes its own."""
        return None if self.is_embedded else postgres.create_engine(self.engine.url, STORE_TIMEOUT_S)

    def create_tables(self) -> None:
        """Create Viewcast's tables, and for SQLite the data folder, where they do not exist yet."""
        if self.is_embedded:
            with self.translating_errors():
                # Requests hold users' channels, which are not for other accounts to read.
                Path(str(self.engine.url.database)).parent.mkdir(0o700, parents=True, exist_ok=True)
                self._use_write_ahead_log()
        with self.writing(exclusive=True) as connection:
            tables.metadata.create_all(connection)

    @contextmanager
    def migrating(self) -> Iterator[None]:
        """Keep other processes from migrating the tables of DBOS during the block."""
        if self.is_embedded:
            with self.translating_errors():
                yield
        else:
            with self.writing() as connection:
                postgres.lock_for_migration(connection, STORE_TIMEOUT_S)
                yield

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Yield a connection for queries that change nothing."""
        with self.translating_errors(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self, *, exclusive: bool = False) -> Iterator[sa.Connection]:
        """Yield a connection in a transaction, which commits at the end of the block.

        Only one `exclusive` transaction runs at a time, across all processes. In SQLite that is true of every
        transaction that writes.
        """
        with self.translating_errors(), self.engine.begin() as connection:
            if self.is_embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK_ID)))
            yield connection

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Raise `StoreUnavailable` for a database error in the block. Log an outage's start and end."""
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, OSError) as error:
            if not self._is_unavailable:
                logger.error("The job store cannot be reached: %s", getattr(error, "orig", error))
            self._is_unavailable = True
            raise StoreUnavailable(STORE_UNAVAILABLE) from error
        if self._is_unavailable:
            logger.info("The job store is back.")
        self._is_unavailable = False

    def now(self, connection: sa.Connection) -> float:
        """Return the Unix time on the database's clock, which all machines share."""
        if self.is_embedded:
            return time.time()
        return float(connection.exec_driver_sql("SELECT extract(epoch FROM clock_timestamp())").scalar_one())

    def upsert(self, table: sa.Table, row: dict[str, Any], **changes: Any) -> sa.Insert:
        """Return a statement that inserts `row`, or updates the row that has the same primary key.

        The update applies `changes`. If none are given, it replaces the row.
        """
        insert = sqlite.insert(table) if self.is_embedded else postgresql.insert(table)
        replaced = {name: insert.excluded[name] for name in row}
        return insert.values(row).on_conflict_do_update(
            index_elements=list(table.primary_key), set_=changes or replaced
        )

    def _use_write_ahead_log(self) -> None:
        # SQLite does not wait for this lock, so of two processes that start together one is refused.
        deadline = time.monotonic() + 1
        while True:
            try:
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sa.exc.OperationalError as error:
                if "locked" not in str(error.orig) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)


def _embedded_file(settings: Settings) -> Path:
    """Return the path of the SQLite store. Raises `StoreUnsupported` where there can be none."""
    try:
        import sqlite3

        found: tuple[int, ...] = sqlite3.sqlite_version_info
    except ImportError:  # Python can be built without it
        found = ()
    if found < MIN_SQLITE_VERSION:
        version = ".".join(map(str, found)) or "none"
        raise StoreUnsupported(
            f"Jobs need SQLite {'.'.join(map(str, MIN_SQLITE_VERSION))} or later, and this Python has "
            f"{version}. Upgrade it, or set VIEWCAST_DATABASE_URL to use PostgreSQL."
        )
    try:
        return settings.data_dir.expanduser().absolute() / SQLITE_FILE_NAME
    except RuntimeError:
        raise StoreUnsupported(
            "This user has no home folder to keep jobs in. Set VIEWCAST_DATA_DIR."
        ) from None


def _set_up_sqlite(connection: Any, _: object) -> None:
    with closing(connection.cursor()) as cursor:
        cursor.execute("PRAGMA foreign_keys = ON")
        cursor.execute(f"PRAGMA busy_timeout = {STORE_TIMEOUT_S * 1000}")
    connection.commit()
