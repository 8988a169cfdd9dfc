import asyncio

import pytest

from tests.service.routes.answers import ENERGY, problem
from tests.support.bodies import small
from tests.support.service import Service
from viewcast.service.routes.access import AccessMiddleware
from viewcast.service.routes.errors import HttpError
from viewcast.service.settings import Settings

KEYS = ("first-secret", "second-secret")


def admitted(headers, is_local=True, **settings):
    """Return the caller that the middleware lets through to /v1, or the status with which it refuses."""
    scope = {
        "type": "http",
        "path": "/v1/jobs",
        "state": {},
        "headers": [(name.encode(), value.encode()) for name, value in headers.items()],
    }

    async def inner(scope, receive, send):
        pass

    try:
        asyncio.run(AccessMiddleware(inner, Settings(**settings), is_local)(scope, None, None))
    except HttpError as refusal:
        return refusal.status
    return scope["state"]["caller"]


@pytest.fixture(scope="module")
def locked():
    with Service(env={"VIEWCAST_API_KEYS": ",".join(KEYS)}, ready=False) as service:
        yield service


def test_every_route_of_v1_and_the_metrics_need_a_key(locked):
    with locked.client() as client:
        paths = client.get("/openapi.json").json()["paths"]
        routes = [
            (method, path) for path in paths for method in paths[path] if path not in ("/healthz", "/readyz")
        ]
        assert {("post", ENERGY), ("get", "/metrics")} < set(routes)
        for method, path in routes:
            answer = client.request(method, path)
            assert "Authorization" in problem(answer, 401).detail
            assert answer.headers["www-authenticate"] == "Bearer"
        assert client.get("/healthz").status_code == 200


def test_any_listed_key_opens_the_service_and_none_is_logged(locked):
    with locked.client() as client:
        statuses = [
            client.get(f"/v1/examples?key={key}", headers={"authorization": f"Bearer {key}"}).status_code
            for key in (*KEYS, "wrong-secret")
        ]
        client.get("/healthz")
    assert statuses == [200, 200, 401]
    assert "/v1/examples" in locked.log()
    assert "secret" not in locked.log()


def test_each_key_is_its_own_caller_under_a_name_that_hides_it():
    first, again, second = (
        admitted({"authorization": given}, api_keys=KEYS)
        for given in ("Bearer first-secret", "bearer  first-secret", "Bearer second-secret")
    )
    assert first == again != second
    assert "secret" not in first


@pytest.mark.parametrize("given", ["Bearer", "Bearer ", "Bearer first", "Basic first-secret", "Bearer clé"])
def test_anything_but_a_whole_key_is_refused(given):
    assert admitted({"authorization": given}, api_keys=KEYS) == 401


@pytest.mark.parametrize(
    ("host", "origin", "is_local", "outcome"),
    [
        ("127.0.0.1:8000", None, True, ""),
        ("localhost:8000", "http://localhost:8000", True, ""),
        ("[::1]:8000", "http://[::1]:8000", True, ""),
        ("127.0.0.1:8000", "https://elsewhere.test", True, 403),
        ("127.0.0.1:8000", "http://127.0.0.1:9000", True, 403),
        ("127.0.0.1:8000", "null", True, 403),
        ("127.0.0.1:8000", "http://[", True, 403),
        ("rebound.test:8000", "http://rebound.test:8000", True, 403),
        ("rebound.test:8000", "http://rebound.test:8000", False, 403),
        ("rebound.test:8000", None, True, 403),
        ("localhost.rebound.test", None, True, 403),
        ("api:8000", None, False, ""),
        ("ours.test", None, True, ""),
        ("127.0.0.1:8000", "https://ours.test", True, ""),
    ],
)
def test_without_keys_only_foreign_pages_are_kept_out(host, origin, is_local, outcome):
    headers = {"host": host} | ({"origin": origin} if origin else {})
    assert admitted(headers, is_local, allowed_hosts="Ours.test") == outcome


def test_a_foreign_page_cannot_post_work(client):
    answer = client.post(ENERGY, json=small(), headers={"origin": "https://elsewhere.test"})
    assert "elsewhere.test" in problem(answer, 403).detail
    assert "access-control-allow-origin" not in answer.headers
