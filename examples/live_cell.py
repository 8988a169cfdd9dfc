"""Runs a live cell on a service: `python examples/live_cell.py http://127.0.0.1:8000`.

`viewcast.Station` stands in for the radio, and is the part to replace with a real station.
"""

import sys

import viewcast

request = viewcast.scenario("nr", users=12, seed=2)
request["radio"]["nr"]["tdd"] = {"pattern": "DDDSU", "special_symbols": 8}
request["video"]["packet_bytes"] = 1400
station = viewcast.Station(request)

with viewcast.Client(*sys.argv[1:2]) as client, client.cell("example", station.cell) as cell:
    for call in station.calls(segments=4):  # each has the slots to fill, and what has happened
        try:
            step = cell.step(**call)
        except viewcast.ServiceError:
            step = None  # these slots sleep, and this call's news goes with the next
        if step and step.groups:
            print(f"Segment {step.groups.segment} changes the entries of {len(step.groups.users)} users.")
        station.transmit(step)

score = station.score()
print(f"The cell took {score.power_w:.0f} W, and lost {score.lost_share:.1%} of the users' segments.")
