import sys

from examples import logs_to_plan


def test_it_goes_from_logs_to_a_plan_a_sweep_and_pictures(tmp_path, monkeypatch, capsys):
    for name, cqi in (("near", 12), ("middle", 9), ("far", 3)):
        (tmp_path / f"{name}.csv").write_text(f"Timestamp,dl_cqi\n0,{cqi}\n250,{cqi + 1}\n")
    logs = map(str, sorted(tmp_path.glob("*.csv")))
    monkeypatch.setattr(sys, "argv", ["logs_to_plan.py", *logs, "--out", str(tmp_path / "out")])
    logs_to_plan.main()
    plan, sweep = capsys.readouterr().out.split("Mbit/s  watts  served\n")
    assert plan.startswith("Optimal") and "middle" in plan
    rates, watts, served = zip(*(map(float, line.split()) for line in sweep.splitlines()), strict=True)
    assert list(rates) == logs_to_plan.RATES_MBPS
    assert watts[0] < watts[1] and served[0] == 3 > served[-1]
    for name in ("plan.png", "sweep.png"):
        assert (tmp_path / "out" / name).read_bytes().startswith(b"\x89PNG")
