"""Mounts a small file system that can really be filled, for tests and the soak test."""

import errno
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class SmallDisk:
    """A tmpfs at `folder`. Raises `PermissionError` where this user may not mount one."""

    def __init__(self, megabytes: int) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="viewcast-disk-"))
        command = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", self.folder]
        if (mount := subprocess.run(command, capture_output=True, text=True)).returncode:
            self.folder.rmdir()
            raise PermissionError(f"A small disk cannot be mounted: {mount.stderr}")

    def __enter__(self) -> "SmallDisk":
        return self

    def __exit__(self, *error: object) -> None:
        subprocess.run(["umount", "--lazy", self.folder], check=True)
        self.folder.rmdir()

    @contextmanager
    def filled(self) -> Iterator[None]:
        """Take every free byte for the block, as another program's log would."""
        with tempfile.TemporaryFile(dir=self.folder, buffering=0) as filler:
            try:
                while True:
                    filler.write(bytes(2**20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
            yield
