import itertools

from viewcast.solvers.incumbent import energy_to_beat_j, ranking_key

# Utility and weighted energy, best first. The second and third utilities differ only by rounding.
RANKED = [(0.4, 9.0), (0.3, 1.0), (0.1 + 0.2, 2.0), (0.0, 0.1), (0.0, 0.2)]


def test_higher_utility_wins_and_energy_breaks_ties():
    for better, worse in itertools.combinations(RANKED, 2):
        assert better[1] < energy_to_beat_j(better[0], *worse)
        assert worse[1] > energy_to_beat_j(worse[0], *better)


def test_the_sort_key_gives_the_same_order():
    assert sorted(RANKED[2:] + RANKED[:2], key=lambda plan: ranking_key(*plan)) == RANKED
