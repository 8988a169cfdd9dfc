import json
import re

import psutil
import pytest

from tests.service.jobs.watching import WatchedJob, is_idle, long_search
from tests.service.routes.answers import metric, problem
from tests.support.bodies import changed, endless, small
from tests.support.cluster import solver_processes
from tests.support.service import Service
from tests.support.waiting import eventually
from viewcast.operations.examples import examples
from viewcast.operations.scenarios import scenario
from viewcast.schemas.jobs import Job, JobPlan
from viewcast.service.routes.jobs import MAX_KEY_LENGTH

MINE, THEIRS = ({"Authorization": f"Bearer {key}"} for key in ("my-own-test-key", "another-test-key"))


def on_a_budget(joules):
    return small({"/server/energy_budget_j": joules})


@pytest.fixture(scope="module")
def service():
    """A service for this module alone, because jobs that other tests leave behind would occupy its worker."""
    with Service(
        env={"VIEWCAST_WORKERS": "1", "VIEWCAST_API_KEYS": "my-own-test-key,another-test-key"}
    ) as own:
        yield own


@pytest.fixture
def client(service):
    with service.client(headers=MINE) as client:
        yield client
        for job in client.get("/v1/jobs").json()["jobs"]:
            client.delete(f"/v1/jobs/{job['id']}")


def test_a_job_is_accepted_with_its_location(client):
    answer = client.post("/v1/jobs/energy", json=small())
    job = Job.model_validate(answer.json())
    assert (answer.status_code, answer.headers["location"]) == (202, f"/v1/jobs/{job.id}")
    assert (job.state, job.best, job.progress.time_limit_s) == ("queued", None, 600)


@pytest.mark.parametrize("method", ["auto", "exhaustive", "dc", "server-synthesis", "user-synthesis"])
@pytest.mark.parametrize(("kind", "body"), [("energy", small()), ("utility", on_a_budget(5e-3))])
def test_a_job_ends_with_the_plan_of_a_solve(client, method, kind, body):
    body = body | {"solver": {"method": method, "time_limit_s": 60}}
    job, solved = WatchedJob.post(client, body, kind), client.post(f"/v1/solve/{kind}", json=body).json()
    ended, plan = job.ended(), job.result()
    JobPlan.model_validate(plan)
    assert plan | {"solve_time_s": 0} == solved | {"solve_time_s": 0, "job_state": "succeeded"}
    assert ended["best"] == {name: plan[name] for name in ("objective", "bound", "gap")}


@pytest.mark.parametrize("method", ["auto", "server-synthesis", "user-synthesis"])
@pytest.mark.parametrize("kind", ["energy", "utility"])
def test_a_job_on_the_nr_link_ends_with_the_plan_of_a_solve(client, method, kind):
    body = scenario("nr", 5) | {"solver": {"method": method, "time_limit_s": 60}}
    if kind == "utility":
        body["server"]["energy_budget_j"] = 0.05
    job, solved = WatchedJob.post(client, body, kind), client.post(f"/v1/solve/{kind}", json=body).json()
    assert (job.ended()["state"], solved["policy"]["kind"]) == ("succeeded", "nr")
    assert job.result() | {"solve_time_s": 0} == solved | {"solve_time_s": 0, "job_state": "succeeded"}


def test_a_split_utility_search_proves_what_auto_does(client):
    body = changed(examples()["budget"].request, {"/solver/time_limit_s": 60})
    body["users"] = body["users"][:3]
    job = WatchedJob.post(client, changed(body, {"/solver/method": "exhaustive"}), "utility")
    assert job.ended()["progress"]["shards_done"] > 1
    plan, solved = job.result(), client.post("/v1/solve/utility", json=body).json()
    assert (plan["status"], plan["objective"]) == ("optimal", pytest.approx(solved["objective"]))


@pytest.mark.parametrize("method", ["auto", "exhaustive"])
@pytest.mark.parametrize(
    ("changes", "cause"), [({}, "would do"), ({"/users/0/channel": {"gains": [0]}}, "always 0")]
)
def test_an_infeasible_request_succeeds_with_the_reason(client, method, changes, cause):
    job = WatchedJob.post(client, changed(on_a_budget(1e-9), changes | {"/solver/method": method}), "utility")
    ended, plan = job.ended(), job.result()
    assert (ended["state"], ended["best"], plan["status"]) == ("succeeded", None, "infeasible")
    assert cause in plan["reason"]


def test_a_split_search_ends_at_its_time_limit_and_claims_no_bound(client):
    job = WatchedJob.post(client, endless(1))
    assert 0 < job.ended()["progress"]["fraction"] < 1
    assert job.result().items() >= {"status": "feasible", "stopped_by": "time_limit", "bound": None}.items()


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (small({"/users/0/view": 1.3}), "/users/0/view"),
        (small({"/solver/time_limit_s": 86_401}), "/solver/time_limit_s"),
        (on_a_budget(1), "/server/energy_budget_j"),
        (scenario("edge", 40) | {"solver": {"method": "exhaustive"}}, "/solver/method"),
        (scenario("mixed", 2000) | {"solver": {"method": "dc"}}, "/solver/method"),
        (scenario("edge", 40) | {"solver": {"allocator": "conic"}}, "/solver/allocator"),
    ],
)
def test_what_a_worker_would_refuse_makes_no_job(client, body, pointer):
    assert problem(client.post("/v1/jobs/energy", json=body), 422).errors[0].pointer == pointer
    assert client.get("/v1/jobs").json() == {"jobs": [], "next_cursor": None}


def test_an_idempotency_key_goes_by_the_request_and_not_by_its_spelling(client):
    def post(text):
        return client.post("/v1/jobs/energy", content=text, headers={"Idempotency-Key": "once"})

    first, again = (
        post(json.dumps(small())),
        post(json.dumps(small(), indent=2, sort_keys=True).encode("utf-16")),
    )
    assert (again.status_code, again.headers["location"]) == (202, first.headers["location"])
    assert first.json()["id"] in problem(post(json.dumps(small({"/solver/seed": 1}))), 409).detail


def test_an_idempotency_key_is_the_same_in_quotes(client):
    def post(key):
        return client.post("/v1/jobs/energy", json=small(), headers={"Idempotency-Key": key})

    longest = "k" * MAX_KEY_LENGTH
    pairs = [("k1", '"k1"'), ('"k2"', "k2"), ('a"b', r'"a\"b"'), (longest, f'"{longest}"')]
    jobs = [{post(key).headers["location"] for key in pair} for pair in pairs]
    assert [len(found) for found in jobs] == [1] * len(pairs)
    assert post(r'"\"k1\""').headers["location"] not in set.union(*jobs)
    assert problem(post(longest + "k"), 422).errors[0].parameter == "idempotency-key"


def test_only_a_caller_that_has_had_the_end_gets_204(client):
    job = WatchedJob.post(client, small())
    *_, last_best, end = re.findall(r"^id: (\d+)$", client.get(f"{job.path}/events").text, re.M)
    assert [name for name, _ in job.events(headers={"Last-Event-ID": last_best})] == ["end"]
    again = client.get(f"{job.path}/events", headers={"Last-Event-ID": end})
    assert (again.status_code, again.content) == (204, b"")


def test_the_stream_has_every_event_and_can_be_resumed(client):
    job = WatchedJob.post(client, long_search())
    events = list(job.events())
    ended = job.assert_long_search_is_proven()
    assert events[-1] == ("end", ended)
    progress = [data["progress"] for name, data in events if name == "progress"]
    assert (fractions := [step["fraction"] for step in progress]) == sorted(fractions)
    assert any(0 < step["fraction"] < 1 and step["remaining_s"] > 0 for step in progress)
    points = [data for name, data in events if name == "best"]
    assert len(points) > 2
    assert points == sorted(points, key=lambda point: (point["elapsed_s"], -point["objective"]))
    assert points == sorted(points, key=lambda point: -point["objective"])
    assert points[-1].items() >= ended["best"].items()
    replayed = list(job.events(headers={"Last-Event-ID": "2"}))
    assert replayed == [*(("best", point) for point in points[2:]), ("end", ended)]


def test_cancel_frees_the_solver_and_keeps_the_best_plan(service, client):
    job, behind = WatchedJob.post(client, endless(600)), WatchedJob.post(client, small())
    job.past(0)
    interim = job.result()
    assert "state is running" in interim["warnings"][-1]
    assert (interim["stopped_by"], interim["job_state"]) == ("cancelled", "running")
    assert "queued" in problem(client.get(f"{behind.path}/result"), 409).detail
    assert [job["id"] for job in client.get("/v1/jobs?state=queued").json()["jobs"]] == [behind.id]
    assert [metric(client, "viewcast_jobs", state=state) for state in ("queued", "running")] == [1, 1]
    assert client.post(f"{behind.path}/cancel").json()["state"] == "cancelled"
    cancelled = client.post(f"{job.path}/cancel").json()
    assert eventually(lambda: all(is_idle(child) for child in solver_processes(service)))
    plan = job.result()
    assert (plan["objective"], plan["stopped_by"]) == (cancelled["best"]["objective"], "cancelled")
    assert plan["job_state"] == "cancelled"
    assert job.now() == cancelled
    problem(client.get(f"{behind.path}/result"), 409)


def test_a_solver_that_ignores_a_cancel_is_killed(service, client):
    job = WatchedJob.post(client, endless(600))
    job.past(0)
    (child,) = solver_processes(service)
    child.suspend()
    client.post(f"{job.path}/cancel")
    assert eventually(lambda: not child.is_running())


def test_solves_go_on_and_come_first_while_a_job_runs(service, client):
    WatchedJob.post(client, endless(600)).past(0)
    assert client.post("/v1/solve/energy", json=small()).json()["status"] == "optimal"
    assert solver_processes(service)[0].nice() > psutil.Process(service.process.pid).nice()


def test_deleting_a_running_job_closes_its_stream_and_lets_the_next_run(client):
    job = WatchedJob.post(client, endless(600))
    job.past(0)
    stream = job.events()
    next(stream)
    assert client.delete(job.path).status_code == 204
    assert "end" not in [name for name, _ in stream]
    problem(client.get(job.path), 404)
    assert WatchedJob.post(client, small()).ended()["state"] == "succeeded"


def test_a_key_sees_only_its_own_jobs(client):
    job = WatchedJob.post(client, small())
    calls = [("GET", ""), ("GET", "/result"), ("GET", "/events"), ("POST", "/cancel"), ("DELETE", "")]
    for method, route in calls:
        problem(client.request(method, job.path + route, headers=THEIRS), 404)
    assert client.get("/v1/jobs", headers=THEIRS).json()["jobs"] == []
    assert job.ended()["state"] == "succeeded"


def test_the_list_is_paged(client):
    jobs = [WatchedJob.post(client, small()).id for _ in range(3)]
    first = client.get("/v1/jobs?limit=2").json()
    second = client.get("/v1/jobs", params={"cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == jobs[::-1]


@pytest.mark.parametrize("query", ["state=done", "limit=0", "limit=201", "cursor=x", "cursor=" + "9" * 19])
def test_a_bad_query_names_its_parameter(client, query):
    assert problem(client.get(f"/v1/jobs?{query}"), 422).errors[0].parameter == query.partition("=")[0]


@pytest.mark.slow
def test_the_queue_is_capped_and_ended_jobs_expire(start_server):
    env = {"VIEWCAST_WORKERS": "1", "VIEWCAST_JOB_QUEUE_SIZE": "1", "VIEWCAST_JOB_RETENTION_S": "1"}
    with start_server("--no-worker", env=env).client() as client:
        job = WatchedJob.post(client, small())
        refused = client.post("/v1/jobs/energy", json=small())
        assert "queue is full" in problem(refused, 503).detail
        assert refused.headers["retry-after"]
        client.post(f"{job.path}/cancel")
        assert eventually(lambda: client.get(job.path).status_code == 404)
