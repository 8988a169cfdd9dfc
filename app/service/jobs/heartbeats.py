"""Heartbeats, by which job workers tell which of them are alive. Times are on the database's clock."""

import sqlalchemy as sa

from .database import Database
from .tables import workers

BEATS_PER_EXPIRY = 5  # more beats tolerate more delay, and cost more writes


class Heartbeat:
    """One worker's row in the table of workers, which expires unless it is renewed."""

    def __init__(self, database: Database, worker: str, expiry_s: float) -> None:
        self._database, self._worker, self._expiry_s = database, worker, expiry_s
        self._last_beat_at: float | None = None
        self._grace_until = 0.0
        self._is_deregistered = False

    def beat(self) -> set[str] | None:
        """Renew this worker's heartbeat, and return the ids of all live workers, or None if unsure.

        After a gap in this worker's own heartbeats, it returns None for one expiry period. The cause of the
        gap, such as a database outage, may have silenced the other workers too, and they need time to renew
        theirs.
        """
        with self._database.writing() as connection:
            if self._is_deregistered:
                return None
            now = self._database.now(connection)
            row = {"id": self._worker, "expires_at": now + self._expiry_s}
            connection.execute(self._database.upsert(workers, row))
            present = set(connection.scalars(sa.select(workers.c.id).where(workers.c.expires_at > now)))
        if self._last_beat_at is not None and now - self._last_beat_at > self._expiry_s / 2:
            self._grace_until = now + self._expiry_s
        self._last_beat_at = now
        return present if now >= self._grace_until else None

    def deregister(self) -> None:
        """Delete this worker's heartbeat, so that others take over its shards at once."""
        self._is_deregistered = True
        with self._database.writing() as connection:
            connection.execute(workers.delete().where(workers.c.id == self._worker))
