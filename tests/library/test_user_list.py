import csv

import openpyxl
import pytest

import viewcast
from tests.channel_logs.reading import as_bytes, workbook
from tests.support.steady_cell import steady_cell
from viewcast.schemas.request.cell import CellRequest

CELL = viewcast.scenario("nr", 1)
USERS = [
    {"id": "#12", "view": 1.4, "channel": {"rayleigh": {"mean_snr_db": 15}}},
    {"id": "Max", "view": 3, "channel": {"rayleigh": {"mean_snr_db": -2.125}}},
]


def request(listed, fading=None, **options):
    return viewcast.read_users(as_bytes(listed), fading, **options).to_request(CELL)


@pytest.mark.parametrize(
    "listed",
    [
        "id,view,mean_snr_db\n#12,1.4,15\nMax,3,-2.125\n",
        "Id;View;Mean SNR (dB)\r\n#12;1,4;15\r\nMax;3;-2,125\r\n".encode("utf-8-sig"),
        'sep=,\nSector 4,,\n\nSeat,Wanted view,SINR\n#12,"1,4",15 dB\n,,\nMax,3,"−2,125"\n',
        "Avg. SNR [dB]\tCamera\t\tViewer ID\n15\t1.4\t\t#12\n-2.125\t3.0\t\tMax\n".encode("utf-16"),
        '[{"id": "#12", "view": 1.4, "snr": 15}, {"id": "Max", "view": 3, "snr": -2.125}]',
        workbook(
            Notes=[["gate", "count"], *[[1, 2]] * 9],
            Seats=[["North stand"], ["ID", "View", "SNR"], ["#12", "1,4", 15], ["Max", 3, -2.125]],
        ),
    ],
    ids=range(6),
)
def test_a_list_reads_alike_however_it_was_saved(listed):
    assert request(listed) == CELL | {"users": USERS}


def test_other_fields_are_read_in_their_units_and_empty_cells_left_out():
    listed = (
        "view,path loss,Max distance,Drop cost (mJ),synthesis_energy_j,Energy budget [J/slot],K factor (dB)\n"
        "2,120,2,50,0.001,0,10\n3,125,,,-,,\n"
    )
    first = {"view": 2, "max_distance": 2, "drop_cost_j": 0.05, "synthesis_energy_j": 1e-3}
    assert request(listed)["users"] == [
        first | {"energy_budget_j": 0, "channel": {"rician": {"mean_gain_db": -120, "k_factor": 10}}},
        {"view": 3, "channel": {"rayleigh": {"mean_gain_db": -125}}},
    ]


@pytest.mark.parametrize(
    ("fading", "channel"),
    [
        ("None", {"snr_db": [15]}),
        ("rician:4", {"rician": {"mean_snr_db": 15, "k_factor": 4}}),
        ("Rician: 10 dB", {"rician": {"mean_snr_db": 15, "k_factor": 10}}),
    ],
)
def test_fading_says_what_a_mean_stands_for(fading, channel):
    listed = viewcast.read_users(b"view,snr\n1,15\n", fading)
    assert (listed.to_request(CELL)["users"][0]["channel"], listed.warnings) == (channel, [])


def test_a_cqi_fades_around_the_gain_that_it_stands_for():
    def gains(fading):
        cell = CellRequest.model_validate(request("view,snr,cqi\n1,,9\n2,,0\n", fading)).to_cell()
        return [cell.channels.marginals.of(user)[0].tolist() for user in (0, 1)]

    assert gains("rician:60dB")[0] == pytest.approx(gains("none")[0] * 16, rel=0.01, abs=0)
    assert gains("rayleigh")[1] == [0]


def test_what_was_not_read_and_what_was_assumed_are_said():
    with pytest.warns(viewcast.LogWarning):
        listed = viewcast.read_users(b"id,view,snr,Gate\n,,dB,\na,1,9,N\nAverage,1,9,\nby the north desk\n")
    columns, rows, fading = listed.warnings
    assert (len(listed), '"Gate"' in columns, "Rayleigh" in fading) == (1, True, True)
    assert '2 (""), 4 ("Average"), 5 ("by the north desk")' in rows


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("b;1,3;9", 'Row 4, column "View": There is no view 1.3'),
        ("b;;9", 'Row 4, column "View": Give a number, not an empty cell'),
        ("b;left;good", 'Row 4, column "View"'),
        ("b;2;", 'Row 4, column "SNR": The field channel is required'),
        ("b;2;150", 'Row 4, column "SNR": Give a number from -100 to 100'),
        ("b;2;1,250", "may be 1.25 or 1250. Give decimal="),
        ("a;2;9", 'Row 4, column "Id": The id "a" is also that of row 2'),
    ],
)
def test_an_error_names_the_row_and_the_column(rows, message):
    with pytest.raises(viewcast.InputError, match=message):
        request(f"Id;View;SNR\na;1;9\n\n{rows}\n")


@pytest.mark.parametrize(
    ("listed", "fading", "message"),
    [
        ("id,veiw,snr\na,1,9\n", None, 'Did you mean "veiw"'),
        ("view,snr min,snr max\n1,3,9\n", None, "both seem to hold"),
        ("view,snr,Drop cost (W)\n1,3,9\n", None, "in J or mJ"),
        ("view,snr\n1,9\n", "rician", "rician:4"),
    ],
)
def test_what_is_unclear_is_refused(listed, fading, message):
    with pytest.raises(viewcast.InputError, match=message):
        request(listed, fading)


def test_a_list_with_no_channel_says_which_columns_would_do():
    message = 'No column gives the viewers. channels. Head one with SNR.*not read: "RSRP'
    with pytest.warns(viewcast.LogWarning), pytest.raises(viewcast.InputError, match=message):
        request("Seat;View;RSRP (dBm)\na;1;-90\n")


@pytest.mark.parametrize("name", ["=1+1", "#N/A", 'Zoë, "Z"'])
def test_a_saved_table_has_every_user_and_keeps_ids_as_text(name, tmp_path):
    plan = viewcast.solve_energy(steady_cell(name))
    for suffix in ("csv", "xlsx"):
        plan.save_table(tmp_path / f"out.{suffix}")
        with pytest.warns(viewcast.LogWarning):
            listed = viewcast.read_users(tmp_path / f"out.{suffix}")
        assert [user["id"] for user in listed.to_request(steady_cell())["users"]] == ["left", name, "right"]
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in book["Users"][3]][:6] == [name, 1.5, True, "user synthesis", 1, 2]
    assert book["Users"]["A3"].data_type == "s"
    assert [row[:3] for row in book["Views"].values][1:] == [(1, "camera", 2), (2, "camera", 2)]
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert not any(row["id"].startswith("=") for row in csv.DictReader(file))
