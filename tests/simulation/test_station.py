"""The simulated station and conventional multicast, against counts that are made another way."""

from dataclasses import replace

import numpy as np
import pytest

import viewcast
from tests.support.live import live_request, steady
from tests.support.stations import STILL, station_on
from tests.support.wideband import Propagation, wideband_source
from viewcast.live.controller import Controller
from viewcast.live.settings import CellSettings, Signalling
from viewcast.model.nr import Carrier, default_threshold_db
from viewcast.model.radio import Radio
from viewcast.operations.examples import examples
from viewcast.simulation.comparison import best_conventional, play
from viewcast.simulation.conventional import Conventional, PeerTuning


def send_always(station, mcs, bits, segments=1):
    """Give view 1 every full slot, and return the calls."""
    calls, entry = [], {"receives": [1], "acknowledges": True}
    for call in station.calls(segments):
        grant = {"view": 1, "mcs": mcs, "symbols": 12, "tbs_bits": bits, "power_w": 40}
        slots = [slot for slot in range(call["slot"], call["slot"] + call["slots"]) if slot % 5 < 3]
        groups = None if call["slot"] else {"users": {"u1": entry}}
        station.transmit({"grants": [grant | {"slot": slot} for slot in slots], "groups": groups})
        calls.append(call)
    return calls


@pytest.mark.parametrize("bits", [2664, 16_896])
def test_a_segment_plays_exactly_if_enough_whole_packets_arrive(bits):
    is_out = np.random.default_rng(bits).random(1000) < 0.1
    slots = np.flatnonzero(np.arange(1000) % 5 < 3)
    arrived = np.repeat(~is_out[slots] & (slots >= 80), bits)
    packets = arrived[: len(arrived) // 11_200 * 11_200].reshape(-1, 11_200).all(1).sum()
    for extra_bits, plays in ((0, True), (1, False)):
        changes = {"/video/rate_bps": 2 * (int(packets) * 11_200 + extra_bits), "/video/rate_margin_bps": 0}
        station = station_on(live_request([(1, 20)], changes), lambda slot: [-30 if is_out[slot] else 30])
        calls = send_always(station, 0, bits)
        assert station.segments[0].played[0] == plays
    assert station.segments[0].decoded_bits[0] == arrived.sum()
    reported = [slot for call in calls for slot in call["feedback"]["lost"].get("u1", ())]
    assert reported == [
        slot for slot in slots if is_out[slot] and 80 <= slot < calls[-1]["feedback"]["until"]
    ]
    assert station.segments[0].transmission_w == pytest.approx(0.6 * 243)


def test_nine_blocks_in_ten_are_decoded_at_the_threshold():
    request = live_request([(1, default_threshold_db(Carrier(30, 106).efficiencies)[9])], join_delay_s=0)
    station = station_on(request, steady(request), replace(STILL, call_s=0.1))
    send_always(station, 9, 1, segments=4)
    assert np.mean([segment.decoded_bits[0] for segment in station.segments]) / 600 == pytest.approx(
        0.9, abs=0.02
    )


def test_news_is_late_and_comes_only_after_an_uplink_slot():
    request = live_request([(1, 14.6)], {"/radio/nr/tdd/pattern": "DDDDDDDSUU"})
    calls = send_always(station_on(request, steady(request)), 0, 1)[2:]
    # A call is made 4 slots early, 6 after the last uplink slot, and feedback takes 4 and a report 8.
    assert {call["slot"] - call["feedback"]["until"] for call in calls} == {14}
    reports = [(call["slot"], report) for call in calls for report in call["reports"]]
    assert all(18 < slot - report["slot"] <= 28 and report["cqi"] == 9 for slot, report in reports)
    assert set(np.diff([report["slot"] for _, report in reports])) == {40}


def test_more_subbands_and_antennas_fade_less_around_the_same_mean():
    radio = Radio(38.16e6, 5e-4, 1e-13, max_power_w=40, nr=Carrier(30, 106))
    for subbands, antennas in ((1, 1), (4, 2)):
        source = wideband_source(
            radio, np.full(40, -20.0), Propagation(50, subbands, antennas, 0), np.random.default_rng(0)
        )
        snr = 40 * radio.snr_per_watt(np.concatenate([source(slots) for slots in (7, 993)]))
        # At so low an SNR, the effective one is the mean over the branches.
        assert (snr.mean(), snr.var()) == pytest.approx((0.01, 1e-4 / subbands / antennas), rel=0.1)


def test_conventional_multicast_sends_at_the_mcs_of_a_views_weakest_user():
    request = live_request([(1, 14.6), (1, 25)])
    station = station_on(request, steady(request), replace(STILL, arrival_s=0.1))
    peer = Conventional(
        CellSettings.of(station.cell, Signalling()), PeerTuning(back_off_db=0, outer_loop_db=0)
    )
    grants = []
    for call in station.calls(1):
        station.transmit(answer := peer.step(call))
        grants += answer["grants"]
    # CQI 9 names MCS 15.
    assert {grant["mcs"] for grant in grants} == {15} and station.segments[0].played.all()
    assert 0 <= sum(grant["tbs_bits"] for grant in grants) - 92 * 11_200 < grants[-1]["tbs_bits"]


@pytest.mark.slow
def test_viewcast_costs_less_than_conventional_multicast_at_its_best():
    request = viewcast.scenario("nr", 8) | {"live": {"wait_for_plans": True}}

    def new_station():
        return viewcast.Station(request, call_s=0.01)._station

    settings = CellSettings.of(new_station().cell, Signalling(wait_for_plans=True))
    peer = best_conventional(new_station, settings, 4)[0]
    assert peer.cost_w <= play(new_station(), Conventional(settings, PeerTuning()).step, 4).cost_w
    # One user is out of reach of both, and its drop cost would hide the difference.
    ours = play(new_station(), Controller(settings).step, 4)
    assert ours.lost_share <= peer.lost_share and ours.power_w < 0.85 * peer.power_w


@pytest.mark.slow
def test_the_peers_search_finds_that_cameras_pay_in_a_crowd_once_its_weakest_are_left_out():
    def new_station():
        return viewcast.Station(examples()["nr-stadium"].request, call_s=0.02)._station

    settings = CellSettings.of(new_station().cell, Signalling(wait_for_plans=True))
    by_hand = Conventional(settings, PeerTuning(True, 0, 0.2, least_cqi=3, outer_loop_db=0))
    assert (
        best_conventional(new_station, settings, 1)[0].cost_w
        < 1.05 * play(new_station(), by_hand.step, 1).cost_w
    )
