import pytest

from tests.channel_logs.reading import workbook
from viewcast.operations.channels import estimate_channels
from viewcast.operations.scenarios import scenario
from viewcast.schemas.logs.estimate import EstimateAnswer, PreviewAnswer

LOG = "Drive test\nTime;SNR;;ue 1;ue 2\n0;7,5;;10;3,5\n1;-;;10;3,5\n2;7,5;;n/a;4\n3;12;;8;0\n#eof\n"
PART = b'Content-Disposition: form-data; name="file"'


def estimate(client, log=LOG, **query):
    return client.post("/v1/channels/estimate", params=query, content=log.encode("utf-16"))


def test_a_column_becomes_a_channel(client):
    found = estimate(client, column="snr", kind="snr_db").json()
    assert found["channel"] == {"snr_db": [7.5, 12], "counts": [2, 1]}
    assert (found["samples"], found["skipped"], found["skipped_by_text"]) == (3, 1, {"-": 1})
    assert found["summary"] == [{"column": "SNR", "min": 7.5, "max": 12, "mean": 9}]


def test_levels_caps_the_states_and_says_so(client):
    found = estimate(client, column="SNR", kind="snr_db", levels=1).json()
    assert found["channel"] == {"snr_db": [9], "counts": [3]}
    assert "merged" in found["warnings"][0]


def test_several_columns_paste_into_a_request_as_a_joint_channel(client):
    joint = estimate(client, column=["ue 2", "ue 1"], kind="cqi").json()["joint_channel"]
    assert joint == {"cqi": [[0, 8], [3.5, 10]], "counts": [1, 2]}
    request = scenario("edge", 2)
    request["radio"]["reference_power_w"] = 1
    for user in (*request["users"], request["user_defaults"]):
        user.pop("channel", None)
    plan = client.post("/v1/solve/energy", json=request | {"joint_channel": joint}).json()
    assert sorted(plan["schedule"]["probabilities"]) == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize("query", [{}, {"column": "RSRP", "kind": "gains_db"}])
def test_without_the_column_the_answer_lists_those_found(client, query):
    refusal = estimate(client, **query)
    assert refusal.status_code == 422
    assert refusal.json()["columns"] == ["Time", "SNR", "ue 1", "ue 2"]
    assert '"ue 1", "ue 2"' in refusal.json()["detail"]


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({}, "kind"),
        ({"kind": "rssi"}, "kind"),
        ({"kind": "cqi", "levels": 0}, "levels"),
        ({"kind": "cqi", "level": 2}, "level"),
        ({"kind": "cqi", "encoding": "rot13"}, "encoding"),
    ],
)
def test_a_bad_option_is_named(client, query, named):
    refusal = estimate(client, column="SNR", **query)
    assert refusal.status_code == 422
    assert named in refusal.json()["detail"]


def upload(client, files, **query):
    return client.post(
        "/v1/channels/estimate", params=query, files=[("file", file) for file in files.items()]
    )


def test_a_multipart_body_gives_what_the_function_gives(client):
    files = {'Zoë "1".csv': LOG.encode("utf-16"), "b.xlsx": workbook(Data=[["time", "snr"], [0, 4], [1, 5]])}
    query = {"column": "snr", "kind": "snr_db", "time": "time"}
    found = upload(client, files, **query).json()
    assert [user["id"] for user in found["users"]] == ['Zoë "1"', "b"]
    assert found["joint_channel"] == {"snr_db": [[7.5, 4]], "counts": [1]}
    assert found == estimate_channels(files.items(), **query)
    assert EstimateAnswer.model_validate(found).joint_samples == 1


def test_a_preview_needs_no_column(client):
    assert PreviewAnswer.model_validate(estimate(client, preview=True).json()).suggested.column == "SNR"


@pytest.mark.parametrize(
    ("content_type", "body", "complaint"),
    [
        ("multipart/form-data", b"snr\n1\n", "boundary"),
        ("multipart/form-data; boundary=x", b"snr\n1\n", "boundary"),
        ("multipart/form-data; boundary=x", b"--x\r\n" + PART + b'; filename="a"\r\n\r\nsnr\n1', "cut short"),
        ("multipart/form-data; boundary=x", b"--x\r\n" + PART + b"\r\n\r\nsnr\r\n--x--\r\n", "in the query"),
    ],
)
def test_a_faulty_multipart_body_is_refused_with_the_cause(client, content_type, body, complaint):
    refusal = client.post("/v1/channels/estimate", content=body, headers={"Content-Type": content_type})
    assert refusal.status_code == 422
    assert complaint in refusal.json()["detail"]
