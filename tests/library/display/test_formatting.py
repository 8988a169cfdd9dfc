import pytest

from viewcast.library.display.formatting import percent, quantity, view_name


@pytest.mark.parametrize(
    ("joules", "shown"),
    [
        (0, "0 J"),
        (0.00412, "4.12 mJ"),
        (0.9996, "1 J"),
        (1e-6, "1 µJ"),
        (123456, "123 kJ"),
        (2e-30, "2e-30 J"),
    ],
)
def test_a_quantity_has_three_digits_and_a_prefix(joules, shown):
    assert quantity(joules, "J") == shown


@pytest.mark.parametrize(
    ("share", "shown"), [(0, "0%"), (3e-7, "under 0.01%"), (0.1234, "12.3%"), (1, "100%")]
)
def test_only_a_gap_of_nothing_reads_as_zero(share, shown):
    assert percent(share) == shown


@pytest.mark.parametrize(("view", "shown"), [(10.0, "10"), (1.5, "1.5"), (4 / 3, "1.333")])
def test_a_view_is_named_as_a_request_would(view, shown):
    assert view_name(view) == shown
