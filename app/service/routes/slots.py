"""The routes that apply a plan's policy slot by slot, to live channel reports or in a simulation."""

from fastapi import APIRouter, Request, Response

from ...operations.grants import grant_slots
from ...operations.scenarios import cell_request
from ...operations.slots import allocate_slots, simulate_request
from ...schemas.live.grants import GrantsAnswer, GrantsRequest
from ...schemas.live.slots import AllocateAnswer, AllocateRequest
from ...schemas.simulation.nr_playback import NrSimulateAnswer
from ...schemas.simulation.playback import SimulateAnswer, SimulateRequest
from .dispatch import RawBody, respond_from_worker
from .openapi import json_body

router = APIRouter(tags=["slots"])

# The example bodies that the OpenAPI document shows.
CELL = cell_request("edge", [1, 2], subdivisions=1)
POLICY = {
    "kind": "fixed",
    "version": 1,
    "radio": CELL["radio"] | {"snr_gap": 1, "cqi_table": 2},
    "rate_bps": CELL["video"]["rate_bps"],
    "user_ids": [user["id"] for user in CELL["users"]],
    "views": [{"view": user + 1, "users": [user], "time_s": 0.05, "power_w": 0.006} for user in range(2)],
}
NR_POLICY = {
    "kind": "nr",
    "version": 1,
    "radio": {
        "bandwidth_hz": 38.16e6,
        "slot_s": 5e-4,
        "noise_w": 1.6e-13,
        "snr_gap": 1,
        "max_power_w": 40,
        "cqi_table": 2,
    },
    "nr": {"subcarrier_khz": 30, "prbs": 106},
    "rate_bps": 2e6,
    "segment_s": 0.5,
    "report_delay_s": 0.004,
    "user_ids": ["u1", "u2"],
    "views": [
        {"view": 1, "users": [0, 1], "modes": [{"mcs": 5, "power_w": 40, "tbs_bits": 16896, "airtime": 0.07}]}
    ],
    "drop_costs_j": [None, 0.025],
    "level_means": [2.2, 2.9],
    "level_deviations": [0.4, 0.5],
}
GRANTS = {"policy": NR_POLICY, "cqi": [7, 9], "received_bits": [[9e5], [9e5]], "slots": 40, "slots_left": 80}
GRANTS_BODY = json_body(GrantsRequest, {"two users": GRANTS})
ALLOCATE_BODY = json_body(AllocateRequest, {"fixed": {"policy": POLICY, "gains": [[5e-11, 1.5e-10]]}})
SIMULATE_BODY = json_body(SimulateRequest, {"fixed": CELL | {"policy": POLICY, "slots": 600}})


@router.post("/v1/allocate", response_model=AllocateAnswer, openapi_extra=ALLOCATE_BODY)
async def allocate(request: Request, body: RawBody) -> Response:
    """Return the airtime t and power p that a plan's policy gives for live channel reports.

    The service keeps nothing between calls, so send the returned `state` with the next call.
    """
    return await respond_from_worker(request, allocate_slots, body)


@router.post("/v1/grants", response_model=GrantsAnswer, openapi_extra=GRANTS_BODY)
async def grants(request: Request, body: RawBody) -> Response:
    """Return a grant for each slot of an NR cell's report period.

    The service keeps nothing between calls, so send the returned `state` with the next call.
    """
    return await respond_from_worker(request, grant_slots, body)


@router.post("/v1/simulate", response_model=SimulateAnswer | NrSimulateAnswer, openapi_extra=SIMULATE_BODY)
async def simulate(request: Request, body: RawBody) -> Response:
    """Simulate a policy on the request's channel.

    The result has the rates, the energy, and the playback stalls or, for NR, the lost segments.
    """
    return await respond_from_worker(request, simulate_request, body, brief=False)
