"""`tbs.csv` holds 200 transport block sizes computed by Sionna 2.2 (NVIDIA, Apache-2.0)."""

import csv
from pathlib import Path

import numpy as np
import pytest

from viewcast.model.nr import Carrier, decoding_chance, modes_of, transport_block_bits
from viewcast.model.nr_tables import MCS_TABLES
from viewcast.model.radio import Radio


def test_block_sizes_are_those_of_sionna():
    with Path(__file__).with_name("tbs.csv").open(newline="") as file:
        rows = [{name: int(value) for name, value in row.items()} for row in csv.DictReader(file)]
    assert len(rows) == 200
    for row in rows:
        data_res = 12 * row["symbols"] - row["dmrs_re_per_prb"] - row["overhead"]
        order, rate = MCS_TABLES[row["mcs_table"]][row["mcs"]]
        assert transport_block_bits(order, rate, row["n_prb"], data_res, row["layers"]) == row["tbs"], row


def test_one_block_in_ten_is_lost_at_the_threshold():
    chances = decoding_chance(np.array([-1e4, -0.2 * np.log(9), 0, 1e4]))
    assert chances == pytest.approx([0, 0.5, 0.9, 1])


@pytest.mark.parametrize("shift_db", [None, 2.7])
def test_a_cqi_stands_for_the_threshold_of_its_own_mcs(shift_db):
    thresholds_db = shift_db and tuple(modes_of(Carrier(30, 106), 1.0).threshold_db + shift_db)
    carrier = Carrier(30, 106, thresholds_db=thresholds_db)
    radio = Radio(carrier.bandwidth_hz, carrier.slot_s, 1e-13, 2.0, 40.0, nr=carrier)
    # CQI 4 and MCS 5 of the 256QAM tables are both 16QAM at rate 378/1024.
    excess_db = (
        radio.snr_per_watt_db(radio.gains_from_cqi(np.array([4.0]), 40.0)) - radio.modes.threshold_db[5]
    )
    assert excess_db == pytest.approx(0, abs=1e-3)
    assert radio.gains_from_cqi(np.zeros(1), 40.0) == 0


def test_a_lower_power_raises_the_threshold_and_lowers_the_draw():
    modes = modes_of(Carrier(15, 52, power_offsets_db=(-10, 0), active_power_w=55, amplifier_slope=4.7), 40.0)
    assert modes.power_w[[0, 28]] == pytest.approx([40, 4])
    assert modes.draw_w[[0, 28]] == pytest.approx([243, 73.8])
    assert modes.threshold_db[28:] - modes.threshold_db[:28] == pytest.approx(10)
