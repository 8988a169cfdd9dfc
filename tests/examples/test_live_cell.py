import re
import subprocess
import sys

from tests.support.service import ROOT


def test_the_example_runs_a_cell_and_ends_it(server, client):
    command = [sys.executable, ROOT / "examples" / "live_cell.py", server.url]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.startswith("Segment 1 changes the entries of 12 users.")
    watts, lost = map(float, re.search(r"took (\d+) W, and lost ([\d.]+)%", output).groups())
    assert 30 < watts < 200 and lost < 10
    assert client.get("/v1/cells/example").status_code == 404
