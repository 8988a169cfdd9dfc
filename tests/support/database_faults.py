"""Injects real database errors into a job store, for tests and the soak test."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import psycopg

from viewcast.service.jobs.database import SQLITE_FILE_NAME

DBOS_TABLES = ("workflow_status", "operation_outputs")
REFUSAL = "this write is refused on purpose"


class DatabaseFaults:
    """Injects faults into the store that the environment variables `env` name."""

    def __init__(self, env: Mapping[str, str]) -> None:
        self._url, self._folder = env.get("VIEWCAST_DATABASE_URL"), env.get("VIEWCAST_DATA_DIR")

    def execute(self, statement: str) -> list[Any]:
        """Run a statement, and return its rows."""
        with self._connection() as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def table(self, name: str) -> str:
        """Return a table's name for use in SQL, with the schema `dbos` where PostgreSQL needs it."""
        return f"dbos.{name}" if self._url and name in DBOS_TABLES else name

    @contextmanager
    def refusing(self, table: str, write: str, condition: str = "TRUE") -> Iterator[None]:
        """During the block, make each `write` (INSERT or UPDATE) of a row that meets `condition` fail.

        The error is of a kind that DBOS does not retry.
        """
        if self._url:
            body = f"BEGIN RAISE '{REFUSAL}'; END"
            self.execute(
                f"CREATE OR REPLACE FUNCTION refuse() RETURNS trigger AS $${body}$$ LANGUAGE plpgsql"
            )
            action, place = "EXECUTE FUNCTION refuse()", f" ON {self.table(table)}"
        else:
            action, place = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END", ""
        event = f"BEFORE {write} ON {self.table(table)}"
        self.execute(f"CREATE TRIGGER refusal {event} FOR EACH ROW WHEN ({condition}) {action}")
        try:
            yield
        finally:
            self.execute(f"DROP TRIGGER refusal{place}")

    @contextmanager
    def locking(self, table: str) -> Iterator[None]:
        """Hold a table's lock during the block. In SQLite, this locks the whole database."""
        with self._connection() as connection:
            connection.execute(f"BEGIN; LOCK {self.table(table)}" if self._url else "BEGIN IMMEDIATE")
            yield

    def set_statement_timeout(self, seconds: int) -> None:
        """Limit the statements of PostgreSQL sessions that begin from now on."""
        ((name,),) = self.execute("SELECT current_database()")
        self.execute(f"ALTER DATABASE {name} SET statement_timeout = '{seconds}s'")

    def drop_connections(self) -> None:
        """End every other PostgreSQL session of the store."""
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        self.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")

    def _connection(self) -> closing[Any]:
        if self._url:
            return closing(psycopg.connect(self._url, autocommit=True, options="-c statement_timeout=0"))
        return closing(
            sqlite3.connect(Path(self._folder, SQLITE_FILE_NAME), timeout=120, isolation_level=None)
        )
