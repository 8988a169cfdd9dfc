import json
import re
import subprocess
import sys
from collections import Counter

import pytest

import viewcast.main  # noqa: F401  (defines every body)
from viewcast.schemas.fields import Body

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def referred_to(node):
    return set(re.findall(r"#/components/schemas/([\w-]+)", json.dumps(node)))


def test_every_field_of_a_request_is_described(document):
    schemas, operations = document["components"]["schemas"], document["paths"].values()
    waiting = [operation.get("requestBody") for methods in operations for operation in methods.values()]
    parts = set()
    while waiting:
        found = referred_to(waiting.pop()) - parts
        parts |= found
        waiting += [schemas[part] for part in found]
    fields = {
        f"{part}.{name}": field
        for part in parts
        for name, field in schemas[part].get("properties", {}).items()
    }
    assert {"prbs", "special_symbols", "k_factor", "until"} <= {name.split(".")[1] for name in fields}

    def is_described(field):
        """A section may leave that to its own schema, and a constant needs no words."""
        texts = [schemas[part].get("description") for part in referred_to(field)]
        return field.get("description") or "const" in field or (texts and all(texts))

    assert sorted(name for name, field in fields.items() if not is_described(field)) == []


def test_no_two_bodies_share_a_name():
    def family(parent):
        return {member for child in parent.__subclasses__() for member in (child, *family(child))}

    assert Counter(body.__name__ for body in family(Body)).most_common(1)[0][1] == 1


def test_every_example_in_the_document_works(client, document):
    examples = [
        (method, path.format(id="example"), example["value"])
        for method in ("put", "post")
        for path, operations in document["paths"].items()
        for media, content in operations.get(method, {}).get("requestBody", {}).get("content", {}).items()
        if media == "application/json"
        for example in content.get("examples", {}).values()
    ]
    assert len(examples) >= 9
    failed = [
        path for method, path, body in examples if not client.request(method, path, json=body).is_success
    ]
    client.delete("/v1/cells/example")
    client.delete("/v1/runs/example")
    assert failed == []


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_mismatch(start_server, tmp_path):
    # Its own service, as it leaves jobs behind; with no worker, they stay queued and take no time.
    service = start_server("--no-worker")
    arguments = ["--seed=1", "--max-examples=15", "--phases=examples,fuzzing", "--checks=" + ",".join(CHECKS)]
    run = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stdout + run.stderr
