import json

import numpy as np
import pytest
from real_line import ELEMENTS, LAUNCH_W, PHOTON_J, real_line

import workbench as wb
from workbench.cli import main

COLUMNS = ["distance_km", "power_dbm", "osnr_db", "dispersion_ps_nm", "nonlinear_phase_rad"]


def by_hand():
    """Real signal and noise powers, carried from each element to the next."""
    km, signal_w, noise_w, ps_nm, phase_rad = 0, LAUNCH_W / 10, 1e-300, 0, 0
    for kind, value, *more in ELEMENTS:
        gain = 10 ** ({"amplifier": value, "loss": -value}.get(kind, 0) / 10)
        if kind == "fibre":
            gain, km, ps_nm = 10 ** (-value * more[0] / 10), km + value, ps_nm + value * more[1]
            phase_rad += more[2] * signal_w * value * (gain - 1) / np.log(gain)
        ps_nm += value * (kind == "dispersion")
        signal_w, noise_w = signal_w * gain, noise_w * gain
        if kind == "amplifier":
            noise_w += (10 ** (more[0] / 10) * gain - 1) * PHOTON_J * 12.5e9
        if kind != "filter":  # the budget gives it with its loss, which comes next
            yield km, *(10 * np.log10([signal_w * 1e3, signal_w / noise_w])), ps_nm, phase_rad


def test_every_row_of_a_real_line():
    budget = wb.link_budget(real_line())
    np.testing.assert_allclose(budget[COLUMNS][1:], list(by_hand()), atol=1e-8)
    assert budget.osnr_db[0] == np.inf
    assert budget.span.tolist() == [0] * 3 + [1] * 4 + [2] * 6 + [0, 3, 3, 0]
    assert budget.key[9] == "link.sections[0].fibers[1]"
    assert budget.attrs["warnings"] == []


def test_the_profile_passes_through_the_levels_of_the_line():
    profile, rows = wb.link_profile(real_line()), np.array(list(by_hand()))
    for km, power_dbm, _, _, phase_rad in rows:
        there = profile[["distance_km", "power_dbm", "nonlinear_phase_rad"]].to_numpy()
        assert np.abs(there - [km, power_dbm, phase_rad]).max(axis=1).min() < 1e-8
    np.testing.assert_allclose(profile.iloc[-1], rows[-1, [0, 1, 3, 4]], atol=1e-8)


def test_two_polarizations_have_eight_ninths_of_the_nonlinear_phase():
    scenario, alpha = wb.Scenario.load("16qam_comb"), 0.02 * np.log(10)
    expected = 10 * 8 / 9 * 1.3e-3 * 0.99 / alpha
    for table in (wb.link_budget(scenario), wb.link_profile(scenario)):
        assert table.nonlinear_phase_rad.iloc[-1] == pytest.approx(expected)


def test_the_diagram_of_a_coherent_real_line():
    table = wb.link_diagram(wb.Scenario.load("16qam_real_line")).data
    rows = table[["element", "values", "repeats"]].to_numpy().tolist()
    gains = [values for name, values, _ in rows if name == "Amplifier"]
    assert gains == ["17.4 dB", "23 dB, NF 5 dB", "14 dB, NF 7 dB", "16 dB", "20 dB"]
    assert ["In-line filter", "44 GHz, order 4, 16 dB", 1] in rows
    assert (rows[0][0], rows[-1][0]) == ("DP-16QAM", "Carrier phase")


def test_it_names_what_it_leaves_out():
    changes = {"link.sections[2].gain_db": 3, "noise.osnr_db": 12, "receiver.delay_ps": 40}
    with pytest.warns(wb.WorkbenchWarning):
        idle, loaded = wb.link_budget(real_line(changes=changes)).attrs["warnings"]
    assert "It acts only with link.sections[2].amplifier = true" in idle
    assert "noise.osnr_db = 12" in loaded


def test_too_many_rows_are_refused():
    link = wb.Link(spans=100_000, fibers=[wb.Fiber(length_km=1, gamma_w_km=0)] * 10)
    with pytest.raises(wb.TooLargeError, match=r"1,000,000 rows.*1,100,001"):
        wb.link_budget(wb.Scenario(link=link))


def test_the_command(capsys):
    assert main(["budget", "16qam_comb", "--set", "link.spans=1", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["element"], row["power_dbm"]) for row in rows] == [
        ("transmitter", 0),
        ("fibre", -20),
        ("amplifier", 0),
    ]
    assert rows[0]["osnr_db"] is None
    assert main(["budget", "16qam_real_line"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].startswith("Assumed: ")
    assert lines[-1].split()[:5] == ["5", "amplifier", "20.00", "436.0", "0.50"]
