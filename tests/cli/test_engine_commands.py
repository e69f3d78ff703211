import json
import math
import os
import subprocess
import sys
import zipfile

import pytest
from support import ROOT, matched, reference, small_link

import workbench as wb
from workbench.cli import main, output


def run(capsys, *words):
    try:
        status = main([str(word) for word in words])
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


def test_json_curve(capsys):
    rows = reference("linearized").query("delta_rad == -0.4")
    path = ROOT / "data" / "scenarios" / "dpsk_5span_loaded.toml"
    status, out, _ = run(capsys, "ber", path, "--osnr", "10:14:2", 16, "--delta", "-4e-1", "--json")
    assert status == 0
    assert [point["osnr_db"] for point in json.loads(out)] == [10, 12, 14, 16]
    assert [point["ber"] for point in json.loads(out)] == pytest.approx(
        list(rows.ber), rel=0.02, abs=0
    )


def test_table_and_tiny_bers(capsys):
    ideal = ["optical_filter=matched", "electrical_filter=none", "sampling_offset_ps=0"]
    words = [
        "ber",
        "linear_dpsk_polarizer",
        "--osnr",
        10,
        40,
        *(f"--set=receiver.{s}" for s in ideal),
    ]
    _, out, err = run(capsys, *words)
    assert "1.863e-06" in out  # ½exp(-12.5)
    assert "1.042e-5429" in out  # ½exp(-12500)
    idle = ["receiver.optical_bandwidth_ghz", "receiver.electrical_bandwidth_ghz"]
    assert [line.split()[2] for line in err.splitlines()] == idle


def test_the_other_commands(capsys):
    row = reference("optilux").iloc[2]
    needed = json.loads(run(capsys, "osnr", row.scenario, "--ber", row.ber, "--json")[1])
    assert needed["osnr_db"] == pytest.approx(row.osnr_db, abs=1e-3)
    bits = json.loads(run(capsys, "bits", row.scenario, "--osnr", row.osnr_db, "--json")[1])
    assert sum(bit["ber"] for bit in bits) / 32 == pytest.approx(row.ber, rel=1e-3, abs=0)
    assert "High bits" in run(capsys, "pdf", "linear_ook", "--osnr", 12)[1]
    assert wb.Scenario.from_toml(run(capsys, "scenarios", "dpsk_20span")[1]).link.spans == 20


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.toml", "--osnr", 10], "there is no file missing.toml"),
        (["linear_dpsk", "--osnr", "nan"], "osnr_db must be"),
        (["linear_dpsk", "--osnr", "1:2:0"], "FIRST:LAST:STEP"),
        (["linear_dpsk", "--osnr", 10, "--method", "rk4"], "Did you mean rk4ip"),
        (["linear_dpsk", "--osnr", 10, "--set", "link.spans=-1"], "link.spans must be"),
        (["linear_dpsk", "--osnr", 10, "--samples-per-symbol", 0], "samples_per_symbol must be"),
        (["linear_dpsk"], "no OSNR is given"),
    ],
)
def test_bad_input_gets_one_line(capsys, words, message):
    status, out, err = run(capsys, "ber", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_progress_and_warnings_go_to_standard_error(capsys, tmp_path, monkeypatch, empty_cache):
    monkeypatch.setattr(output, "_QUIET_S", 0)
    small_link({"transmitter.pattern": "01"}).save(tmp_path / "link.toml")
    _, out, err = run(capsys, "ber", tmp_path / "link.toml", "--osnr", 9, "--json", "--no-cache")
    assert len(json.loads(out)) == 1
    assert "%|" in err
    assert "warning: The pattern (2 symbols)" in err
    assert not empty_cache.exists()


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    program = (
        "import workbench as wb; print(wb.__file__);"
        "print(wb.ber_curve(wb.Scenario.load('linear_dpsk'), 7.992473).ber[0])"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    out = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True
    )
    assert out.startswith(str(tmp_path))
    assert float(out.split()[-1]) == pytest.approx(reference("optilux").ber[0], rel=1e-3, abs=0)


def test_simulations_give_their_interval(capsys):
    row = reference("optilux").iloc[0]
    words = (
        "ber",
        row.scenario,
        "--osnr",
        row.osnr_db,
        "--method",
        "monte-carlo",
        "--seed",
        3,
        "--precision",
        0.3,
    )
    (point,) = json.loads(run(capsys, *words, "--json")[1])
    assert point["ber_low"] < row.ber < point["ber_high"]
    assert (
        f"{point['ber_low']:.2e} to {point['ber_high']:.2e}"
        in run(capsys, *words, "--workers", 1)[1]
    )


def test_sweep_and_optimize(capsys, tmp_path):
    words = (
        "sweep",
        "linear_dpsk",
        "--vary",
        "link.post_dispersion_ps_nm=0,200,x",
        "--osnr",
        7.992473,
    )
    status, out, err = run(capsys, *words, "--out", tmp_path / "sweep.csv")
    assert (status, "7.170e-03" in out, "1 of 3 rows failed" in err) == (0, True, True)
    assert len((tmp_path / "sweep.csv").read_text(encoding="utf-8").splitlines()) == 4
    assert run(capsys, *words, "--out", tmp_path / "no" / "sweep.csv")[0] == 2
    words = (
        "optimize",
        "linear_dpsk_200ps",
        "--set",
        "noise.osnr_db=12",
        "--out",
        tmp_path / "best.toml",
    )
    assert "= -200" in run(capsys, *words, "--vary", "link.pre_dispersion_ps_nm=-320:0")[1]
    assert wb.Scenario.load(tmp_path / "best.toml").link.pre_dispersion_ps_nm == -200


def test_a_sweep_shows_a_bound_as_one_and_marks_its_warning(capsys):
    options = "--method", "monte-carlo", "--time-budget", 0.1, "--precision", 0.5
    _, out, err = run(capsys, "sweep", "linear_dpsk", "--vary", "noise.osnr_db=3,20", *options)
    noisy, clean = out.splitlines()[-2:]
    assert ("<" in noisy, "<" in clean, "[1]" in noisy, "[1]" in clean) == (False, True) * 2
    assert "[1] 1 of 2 rows gave a warning, the first at noise.osnr_db = 20" in err


@pytest.mark.long
def test_a_simulated_required_osnr_comes_with_its_interval(capsys, tmp_path):
    matched().save(tmp_path / "ideal.toml")
    words = "osnr", tmp_path / "ideal.toml", "--ber", 0.5 * math.exp(-10), "--method", "rare-event"
    found = json.loads(run(capsys, *words, "--json")[1])
    assert 9.9 < found["osnr_low_db"] < 10 < found["osnr_high_db"] < 10.1
