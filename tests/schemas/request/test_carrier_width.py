import pytest

from viewcast.errors import InputError
from viewcast.schemas.parsing import parse
from viewcast.schemas.request.radio import RadioBody


def radio(khz, hz, **carrier):
    return parse(RadioBody, {"max_power_w": 40, "bandwidth_hz": hz, "nr": {"subcarrier_khz": khz} | carrier})


@pytest.mark.parametrize(
    ("khz", "mhz", "prbs"),
    [
        (15, 35, 188),
        (15, 45, 242),
        (30, 35, 92),
        (30, 45, 119),
        (30, 100, 273),
        (60, 100, 135),
        (60, 200, 264),
    ],
)
def test_a_width_and_a_spacing_give_the_standard_prbs(khz, mhz, prbs):
    assert radio(khz, mhz * 1e6).to_radio() == radio(khz, mhz * 1e6, prbs=prbs).to_radio()


@pytest.mark.parametrize(
    ("hz", "message"), [(None, "/nr/prbs: Give prbs, or"), (100, "/bandwidth_hz: At 30 kHz .* 100e6 Hz wide")]
)
def test_any_other_width_is_refused_with_the_choices(hz, message):
    with pytest.raises(InputError, match=message):
        radio(30, hz).to_radio()
