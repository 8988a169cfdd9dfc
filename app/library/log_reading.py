"""Reads logs in this process. It loads no solver."""

from typing import Unpack

from ..operations.channels import estimate_channels
from .errors import noting_error_fields
from .log import Log, LogFiles, LogOptions, issue_warnings, load_files, query_of


def read_log(files: LogFiles, **options: Unpack[LogOptions]) -> Log:
    """Return the channels in a log, or in a log for each user, who is named by the file's stem.

    A column is given by its name, in any letter case, or by its position from 1. A reading that is probably
    wrong issues a `LogWarning`.

    Args:
        files: A path, several paths, one log's bytes, or a dict from file names to bytes.
        column: The column to read, or a list with one for each user of a joint channel.
        kind: What it holds: "gains", "gains_db", "path_loss_db", "snr", "snr_db" or "cqi".
        by: The column, or the columns, with the users' ids. Each user then gets a channel.
        time: The column of time stamps, on which the users are also joined into a `joint_channel`.
        where: "COLUMN:VALUE", or a list of such, to keep only the rows that match.
        levels: The most states that a channel may have. Beyond that, nearby values are merged.
        missing: A value, such as -200, or a list of them, that stands for no measurement.
        decimal: "point" or "comma", if that cannot be told from the file.
        separator: "comma", "semicolon", "tab", "pipe" or "space", likewise.
        header_line: The header's line, from 1, or 0 if there is none. By default it is looked for.
        encoding: The code page, such as "cp1251", of a file that is not Unicode.
        sheet: The sheet of a workbook. By default it is the first that holds the columns.

    Example:
        >>> log = viewcast.read_log({"ann.csv": b"time,cqi\\n0,7\\n1,9\\n2,9\\n"}, column="cqi", kind="cqi")
        >>> log.to_request(viewcast.scenario("nr", 1), views=[2.4])["users"]
        [{'id': 'ann', 'view': 2.4, 'channel': {'cqi': [7.0, 9.0], 'counts': [1, 2]}}]
    """
    with noting_error_fields():
        return issue_warnings(Log(estimate_channels(load_files(files), **query_of(options))))
