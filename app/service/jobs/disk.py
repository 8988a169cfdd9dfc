"""Keeps room on the disk of the SQLite store, so that a full one can always be emptied again.

SQLite writes every change, a deletion too, to its write-ahead log, and later copies it into the store's file.
It reuses the log only after that copy. So if the file cannot grow, the log fills and nothing can be deleted.
"""

import contextlib
import math
import os
import shutil
from pathlib import Path

import sqlalchemy as sa

# A file of this size is given up for a deletion that finds no room. It holds the log of one batch of them.
RESERVE_BYTES = 2**21
# A plan must leave this much free, for the small writes that are not checked: progress, and the queue's.
SLACK_BYTES = 2**20
# A new job must leave a quarter of the disk free, up to this much, for the plans of those already accepted.
HEADROOM_BYTES = 2**26
LOG_PAGES = 100  # the log is copied once it has this many, and so stays small

PRAGMAS = (
    "secure_delete = FAST",  # Debian's default would log a deleted job's whole size in zeros
    f"wal_autocheckpoint = {LOG_PAGES}",
    f"journal_size_limit = {SLACK_BYTES}",
)


class Disk:
    """The room around the SQLite store in `file`."""

    def __init__(self, file: Path) -> None:
        self._file, self._reserve = file, file.with_suffix(".reserve")

    def has_room(self, connection: sa.Connection, size: int, *, is_new_job: bool) -> bool:
        """Return whether `size` more bytes fit, both in the log and in the file, with room to spare."""
        page, pages, unused = (
            connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()
            for name in ("page_size", "page_count", "freelist_count")
        )
        usage = shutil.disk_usage(self._file.parent)
        if not usage.total:  # some file systems report no size
            return True
        uncopied = max(page * pages - self._file.stat().st_size, 0)
        left: int = usage.free - uncopied - size - SLACK_BYTES
        headroom = min(usage.total // 4, HEADROOM_BYTES) if is_new_job else 0
        return bool(left >= max(size + headroom - page * unused, 0))

    def keep_reserve(self) -> None:
        """Write the reserve if it is missing and the disk can spare it."""
        with contextlib.suppress(OSError):
            is_kept = self._reserve.exists() and self._reserve.stat().st_size == RESERVE_BYTES
            if not is_kept and shutil.disk_usage(self._file.parent).free > RESERVE_BYTES + SLACK_BYTES:
                self._reserve.write_bytes(os.urandom(RESERVE_BYTES))  # zeros might be compressed away

    def release_reserve(self) -> None:
        """Give the reserve's room to the next write."""
        self._reserve.unlink(missing_ok=True)


def shrink(connection: sa.Connection) -> None:
    """Return the file's unused pages to the disk, in steps that are small enough for the log."""
    before, driver = math.inf, connection.connection
    with contextlib.suppress(connection.dialect.loaded_dbapi.OperationalError):  # the next deletion goes on
        while 0 < (unused := driver.execute("PRAGMA freelist_count").fetchone()[0]) < before:
            # As a statement, the driver would run it for one page only.
            driver.executescript(f"PRAGMA incremental_vacuum({LOG_PAGES}); PRAGMA wal_checkpoint(PASSIVE)")
            before = unused
