import pytest


@pytest.mark.parametrize("path", ["/", "/docs", "/web/index.html"])
def test_a_page_may_load_only_the_services_own_files(client, path):
    policy = client.get(path).headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none';")
    sources = {source for rule in policy.split(";") for source in rule.split()[1:]}
    assert sources <= {"'none'", "'self'", "'script'", "data:"}


def test_a_module_is_checked_for_a_newer_release_on_every_visit(client):
    first = client.get("/web/js/main.js")
    assert first.headers["Content-Type"].startswith("text/javascript")
    assert first.headers["Cache-Control"] == "no-cache"
    assert client.get("/web/js/main.js", headers={"If-None-Match": first.headers["ETag"]}).status_code == 304


@pytest.mark.parametrize("path", ["/web/absent.js", "/web/%2e%2e/main.py", "/web/%00"])
def test_only_the_pages_own_files_are_served(client, path):
    assert client.get(path).status_code == 404
