"""Ways to read the service's answers."""

import json

from prometheus_client.parser import text_string_to_metric_families

from viewcast.schemas.problem import ProblemDetails

ENERGY = "/v1/solve/energy"


def problem(answer, status):
    """The answer's body, once it has proved to be an RFC 9457 problem of this status."""
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    body = ProblemDetails.model_validate(answer.json())
    assert (body.status, body.request_id) == (status, answer.headers["x-request-id"])
    return body


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples if sample.name == name)
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def log_entries(service):
    """Every line but the greeting must be JSON."""
    lines = service.log().rpartition("\n")[0].splitlines()
    return [json.loads(line) for line in lines if not line.startswith("Viewcast is listening")]
