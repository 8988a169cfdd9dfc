import numpy as np
import pytest
from scipy.special import j0

from tests.support.cells import independent
from viewcast.model.channels import JointChannels
from viewcast.model.fading import LateReports, RayleighProcess, doppler_source, recorded_source


@pytest.mark.parametrize("cycles", [0.005, 0.1, 0.7])
def test_powers_are_exponential_with_clarkes_correlation(cycles):
    process = RayleighProcess(300, cycles, np.random.default_rng(0))
    powers = np.concatenate([process.powers(slots) for slots in (1, 2999, 5000)])
    assert [(powers > level).mean() for level in (0.1, 1, 3)] == pytest.approx(
        np.exp([-0.1, -1, -3]), abs=0.01
    )
    for lag in {max(round(part / cycles), 1) for part in (0.1, 0.2, 0.38, 0.6)}:
        measured = np.corrcoef(powers[lag:].ravel(), powers[:-lag].ravel())[0, 1]
        assert measured == pytest.approx(j0(2 * np.pi * cycles * lag) ** 2, abs=0.03)
    assert abs(np.corrcoef(powers[:, 1:].ravel(), powers[:, :-1].ravel())[0, 1]) < 0.02


def test_each_user_keeps_its_own_distribution():
    channels = independent(([0, 2, 5], [0.1, 0.6, 0.3]), [7])
    gains = doppler_source(channels, 0.05, np.random.default_rng(0))(100_000)
    assert [(gains[:, 0] == gain).mean() for gain in (0, 2, 5)] == pytest.approx([0.1, 0.6, 0.3], abs=0.015)
    assert (gains[:, 1] == 7).all()


def test_a_joint_channel_keeps_its_states():
    channels = JointChannels.of(np.array([[9.0, 8.0], [1.0, 2.0]]), np.array([1.0, 3.0]))
    gains = doppler_source(channels, 0.05, np.random.default_rng(0))(50_000)
    rows, counts = np.unique(gains, axis=0, return_counts=True)
    assert rows.tolist() == [[1, 2], [9, 8]]
    assert counts[0] / 50_000 == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("sizes", [[12], [1] * 12, [5, 2, 5]])
def test_reports_come_once_a_period_and_late_however_slots_are_chunked(sizes):
    source, reports = recorded_source(np.arange(12.0)[:, None]), LateReports(3, 4)
    seen = np.concatenate([reports.of(source(size)) for size in sizes])
    assert seen.ravel().tolist() == [0, 0, 0, 0, 0, 0, 0, 3, 3, 3, 6, 6]


def test_a_recording_is_held_for_its_step_and_repeats():
    source = recorded_source(np.arange(3.0)[:, None], rows_per_slot=0.5)
    assert np.r_[source(3), source(5)].ravel().tolist() == [0, 0, 1, 1, 2, 2, 0, 0]
