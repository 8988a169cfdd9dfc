import pytest

import viewcast


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("VIEWCAST_API_KEY", raising=False)


@pytest.fixture
def remote(server):
    with viewcast.Client(server.url) as client:
        yield client


@pytest.fixture(params=["in process", "on a service"])
def solver(request):
    """The package or a client, which offer the same calls."""
    return viewcast if request.param == "in process" else request.getfixturevalue("remote")


@pytest.fixture
def nr_cell():
    """An NR cell whose last user is out of coverage."""
    cell = viewcast.scenario("nr", 4)
    cell["users"] = [
        {"id": "a", "view": 1, "channel": {"cqi": [9, 11]}},
        {"id": "b", "view": 1.4, "channel": {"cqi": [7, 12]}},
        {"id": "c", "view": 2, "channel": {"cqi": [10]}},
        {"id": "far", "view": 5, "channel": {"snr_db": [-40]}},
    ]
    return cell
