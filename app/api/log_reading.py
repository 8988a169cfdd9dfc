"""This module reads logs in this process. It loads no solver."""

from typing import Unpack

from ..operations.channels import estimate_channels
from .errors import noting_error_fields
from .log import Log, LogFiles, LogOptions, issue_warnings, load_files, query_of


def read_log(files: LogFiles, **options: Unpack[LogOptions]) -> Log:
    """Return the channels in a log, or in a log for each user, who is named by the file's stem.

    `files` is a path, several paths, one log's bytes, or a dict from file names to bytes. A reading that is
    probably wrong issues a `LogWarning`.

        read_log(["ue-1.csv", "ue-2.csv"], column="dl_cqi", kind="cqi")
    """
    with noting_error_fields():
        return issue_warnings(Log(estimate_channels(load_files(files), **query_of(options))))
