import json

from viewcast.operations.scenarios import scenario


def test_seats_give_a_saving_that_can_be_shown_and_drawn(viewcast, tmp_path):
    (tmp_path / "seats.csv").write_text("Id;View;Mean SNR (dB)\na;1;20\nb;1,4;15\n")
    cell = scenario("nr", 1) | {"station": {"call_s": 0.1}}
    cell["video"]["segment_s"], cell["user_defaults"] = 0.1, {"synthesis_energy_j": 1e-3}
    flags = "--users", tmp_path / "seats.csv", "--segments", 2, "--seeds", 1, "--json"
    answer = json.loads(viewcast("compare", *flags, stdin=cell).out)
    assert len(answer["conventional"]["segments"]) == 2 and "Rayleigh" in answer["warnings"][0]
    shown = viewcast("show", "--plot", tmp_path / "runs.svg", stdin=answer).out
    assert f"Viewcast costs {abs(answer['saving']):.1%}" in shown and "no drop_cost_j costs 243 W" in shown
    assert "conventional multicast" in (tmp_path / "runs.svg").read_text()


def test_an_unknown_example_gets_the_names(viewcast):
    assert "nr-stadium" in viewcast("compare", "--example", "stadium").err
