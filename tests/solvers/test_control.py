from viewcast.solvers.control import Stall


def test_small_gains_end_a_stall_only_once_they_add_up_to_two_percent():
    stall, counts = Stall(), []
    for gap in (0.5, 0.496, 0.492, 0.488, 0.488):
        stall.record(gap, 10)
        counts.append(stall.steps)
    assert counts == [0, 10, 20, 0, 10]
