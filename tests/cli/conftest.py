import io
import json
import sys
from dataclasses import dataclass

import pytest

from viewcast.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def viewcast(monkeypatch, capsys):
    """Runs the command in this process. `stdin` is bytes, or data to send as JSON."""
    monkeypatch.setenv("COLUMNS", "140")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("VIEWCAST_API_KEY", raising=False)

    def run(*arguments, stdin=b""):
        content = stdin if isinstance(stdin, bytes) else json.dumps(stdin).encode()
        monkeypatch.setattr(sys, "argv", ["viewcast", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        with pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
