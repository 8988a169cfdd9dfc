import pytest

from tests.service.routes.answers import problem


@pytest.mark.parametrize(
    ("path", "methods"),
    [
        ("/v1/jobs/abc", {"GET", "DELETE"}),
        ("/v1/jobs/abc/cancel", {"POST"}),
        ("/v1/solve/energy", {"POST"}),
        ("/", {"GET", "HEAD"}),
        ("/web/index.html", {"GET", "HEAD"}),
    ],
)
def test_allow_lists_every_method_of_a_path(client, path, methods):
    answer = client.put(path)
    problem(answer, 405)
    assert set(answer.headers["allow"].split(", ")) == methods
    assert f"This path takes {answer.headers['allow']}," in answer.json()["detail"]
