"""Bodies of live cells, and runs of them on the simulated station."""

import viewcast
from tests.support.bodies import changed
from tests.support.nr_cells import nr_request
from tests.support.stations import STILL, station_on

TDD = {"/radio/nr/tdd": {"pattern": "DDDSU", "special_symbols": 8}, "/video/packet_bytes": 1400}


def live_request(users, changes=None, **live):
    """A cell for (view, SNR in dB) pairs, with TDD and packets. By default it waits for plans."""
    request = nr_request([(view, [snr_db]) for view, snr_db in users], TDD)
    return changed(request, changes or {}) | {"live": {"wait_for_plans": True} | live}


def without_users(request):
    return {name: value for name, value in request.items() if name != "users"}


def steady(request):
    """Return `true_db` for the channels that a request gives."""
    snr_db = [user["channel"]["snr_db"][0] for user in request["users"]]
    return lambda slot: snr_db


def run(request, segments, true_db=None, conditions=STILL, edit=None, cell=None):
    """Return the station's segments, the controller and its answers. `edit` may change each call."""
    station = station_on(request, true_db or steady(request), conditions)
    cell, answers = cell or viewcast.Controller(request), []
    for call in station.calls(segments):
        answers.append(cell.step(**(edit(call) if edit else call)))
        station.transmit(answers[-1].data)
    return station.segments, cell, answers


def with_cqi(cqi_by_user):
    """Return an `edit` that replaces these users' reports."""

    def edit(call):
        reports = [one | {"cqi": cqi_by_user.get(one["user"], one["cqi"])} for one in call["reports"]]
        return call | {"reports": reports}

    return edit


def bits_sent(step, view=None):
    return sum(grant.tbs_bits for grant in step.grants if view in (None, grant.view))
