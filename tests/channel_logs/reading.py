"""Helpers that read a log that a test gives as text."""

import io
from types import SimpleNamespace

import openpyxl

from viewcast.channel_logs.quantities import QUANTITIES
from viewcast.channel_logs.reader import ColumnQuery
from viewcast.channel_logs.table import Dialect, LimitUsage
from viewcast.channel_logs.users import read_logs
from viewcast.operations.channels import estimate_channels


def as_bytes(log):
    return log if isinstance(log, bytes) else log.encode()


def read(log, *columns, quantity=QUANTITIES["snr_db"], **dialect):
    reading = read_logs(
        [("", as_bytes(log))], ColumnQuery(columns or ["SNR"]), quantity, Dialect(**dialect), LimitUsage()
    )
    return SimpleNamespace(**vars(reading), values=reading.users[0].values)


def values(log, *columns, **options):
    return read(log, *columns, **options).values.ravel().tolist()


def estimate(logs, column="snr", kind="snr_db", **options):
    """Estimate from one log, or from a dict of logs by file name."""
    files = (
        [(name, as_bytes(log)) for name, log in logs.items()] if isinstance(logs, dict) else as_bytes(logs)
    )
    return estimate_channels(files, column=column, kind=kind, **options)


def samples_by_user(answer):
    def samples(channel):
        states, counts = channel.values()
        return [state for state, count in zip(states, counts, strict=True) for _ in range(count)]

    return {user["id"]: samples(user["channel"]) for user in answer["users"]}


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()
