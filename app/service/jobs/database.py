"""Connections and transactions for the job store, with one interface for SQLite and PostgreSQL."""

import errno
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from ..settings import Settings, connection_parameters
from . import disk, postgres, tables
from .errors import StoreFull, StoreUnavailable, StoreUnsupported

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

STORE_FULL = "The job store is full. No job is lost, and solves go on. Delete jobs, or make room on its disk."
STORE_UNAVAILABLE = "The job store cannot be reached. No job is lost, and solves go on. Try again shortly."
SQLITE_FILE_NAME = "jobs.sqlite"
# The longest wait for a connection, a lock or a reply. A longer one rides out more
# contention, and a shorter one reports an outage sooner.
STORE_TIMEOUT_S = 10
MIN_SQLITE_VERSION = (3, 35)  # for RETURNING
FULL_FOR_S = 60  # how long the store counts as full after it has refused a write
# SQLite's codes, the second for its index of the log, and PostgreSQL's.
_FULL_CODES = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100", errno.ENOSPC, errno.EDQUOT)
_LOCK_ID = int.from_bytes(b"viewcast")


class Database:
    """The connection pool of the job store. Creating one does not connect yet."""

    def __init__(self, settings: Settings) -> None:
        self.is_embedded = settings.database_url is None
        self._disk: disk.Disk | None = None
        if settings.database_url is None:
            self._disk = disk.Disk(file := _embedded_file(settings))
            url = sa.URL.create("sqlite", database=str(file))
            self.engine = sa.create_engine(url, hide_parameters=True, pool_timeout=STORE_TIMEOUT_S)
            sa.event.listen(self.engine, "connect", _set_up_sqlite)
        else:
            url = postgres.register(connection_parameters(settings.database_url), STORE_TIMEOUT_S)
            self.engine = postgres.create_engine(url, STORE_TIMEOUT_S)
        self._outage: str | None = None  # what has failed, "reading" or "writing", and not worked since
        self._refused_at: float | None = None  # the last refusal for lack of room, until a job is accepted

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
        with self.translating_errors("writing"), self.engine.begin() as connection:
            if self.is_embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK_ID)))
            yield connection

    @contextmanager
    def translating_errors(self, use: str = "reading") -> Iterator[None]:
        """Raise `StoreUnavailable` for a database error in the block. Log an outage's start and end.

        A store that failed in writing is not back until a write works.
        """
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, OSError) as error:
            cause = getattr(error, "orig", error)
            if any(
                getattr(cause, name, None) in _FULL_CODES
                for name in ("sqlite_errorname", "sqlstate", "errno")
            ):
                raise self._refusal(cause) from error
            if self._outage is None:
                logger.error("The job store cannot be reached: %s", cause)
                self._outage = use
            raise StoreUnavailable(STORE_UNAVAILABLE) from error
        if self._outage in (use, "reading"):
            logger.info("The job store is back.")
            self._outage = None

    def check_room(self, connection: sa.Connection, size: int, *, is_new_job: bool = False) -> None:
        """Raise `StoreFull` unless `size` bytes fit. PostgreSQL does not tell its room, so there they do."""
        if self._disk and not self._disk.has_room(connection, size, is_new_job=is_new_job):
            raise self._refusal("its disk has too little room left")

    def note_accepted(self) -> None:
        """Record that a new job has been stored, so that the store is not full."""
        if self._refused_at is not None:
            logger.info("The job store has room again.")
        self._refused_at = None

    def is_full(self, connection: sa.Connection) -> bool:
        """Return whether a write was lately refused for lack of room, or any new job would be."""
        if self._refused_at is not None and time.monotonic() < self._refused_at + FULL_FOR_S:
            return True
        return self._disk is not None and not self._disk.has_room(connection, 0, is_new_job=True)

    def with_reserve(self, action: Callable[[], Value]) -> Value:
        """Return `action()`, which must work even on a full disk, and then give back unused room."""
        if self._disk is None:
            return action()
        try:
            value = action()
        except StoreFull:
            self._disk.release_reserve()
            value = action()
        with suppress(StoreUnavailable), self.reading() as connection:
            disk.shrink(connection)
        self._disk.keep_reserve()
        return value

    def _refusal(self, cause: object) -> StoreFull:
        if self._refused_at is None:
            logger.error("The job store is full: %s", cause)
        self._refused_at = time.monotonic()
        return StoreFull(STORE_FULL)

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
        for pragma in disk.PRAGMAS:
            cursor.execute(f"PRAGMA {pragma}")
        # Only a new store can take this. An older one keeps its freed pages for new jobs.
        if not cursor.execute("PRAGMA page_count").fetchone()[0]:
            cursor.execute("PRAGMA auto_vacuum = INCREMENTAL")
    connection.commit()
