"""Tests that many event streams share one poll of the store, and that each still gets all of its events."""

import asyncio
import json
import re

import pytest
import sqlalchemy as sa

from tests.service.jobs.records import found, spec
from viewcast.service.jobs.database import Database
from viewcast.service.jobs.store import JobStore
from viewcast.service.routes import job_events
from viewcast.service.settings import Settings


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.mark.anyio
async def test_a_hundred_streams_cost_one_query_a_poll_and_miss_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(job_events, "POLL_S", 0)
    store, queries, polls = JobStore(Database(Settings(data_dir=tmp_path)), 99), [], []
    busy, *idle = (store.submit("me", spec(), b"{}", None).id for _ in range(11))
    sa.event.listen(store.database.engine, "before_cursor_execute", lambda *call: queries.append(call[2]))

    def improve(step):
        with store.changing(busy) as (transition, _):
            checkpoint = found(9.0 - step, stopped_by="finished" if step == 5 else None)
            transition.advance(transition.begin(0), checkpoint, 0, 0)

    async def read(seen):
        if len(polls) < 5:
            improve(len(polls) + 1)
        else:
            for job in idle:
                store.delete("me", job)
        queries.clear()
        events = store.events_of(seen)
        polls.append(len(queries))
        return events

    async def follow(job, seen):
        text = "".join([event async for event in streams.follow(store.events_after("me", job, seen), seen)])
        ended = re.search("event: end\ndata: (.*)", text)
        return re.findall(r"id: (\d+)\nevent: best", text), ended and json.loads(ended[1])["state"]

    streams = job_events.EventStreams(read, asyncio.Event())
    followed = [(busy, seen) for seen in range(5)] * 10 + [(job, 0) for job in idle] * 5
    got = await asyncio.gather(*(follow(*one) for one in followed))
    store.database.engine.dispose()
    assert got == [
        (list("12345"[seen:]), "succeeded") if job == busy else ([], None) for job, seen in followed
    ]
    assert polls == [2] * 5 + [1]  # the records, and the new points of the one job that has any
