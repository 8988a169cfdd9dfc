"""Helpers that read the service's error responses, metrics and log."""

import json

from prometheus_client.parser import text_string_to_metric_families

from viewcast.schemas.errors import ProblemDetails

ENERGY = "/v1/solve/energy"


def problem(answer, status):
    """Check that the response is RFC 9457 problem details with this status, and return its body."""
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    body = ProblemDetails.model_validate(answer.json())
    assert (body.status, body.request_id) == (status, answer.headers["x-request-id"])
    return body


def metric(client, name, **labels):
    """Return the sum of a metric's samples that have these labels."""
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples if sample.name == name)
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def log_entries(service):
    """Return the parsed log lines. Every line but the one that gives the URL must be JSON."""
    lines = service.log().rpartition("\n")[0].splitlines()
    return [json.loads(line) for line in lines if not line.startswith("Viewcast is listening")]
