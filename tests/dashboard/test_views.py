"""What each view shows, against the reference tables and the scenario's own numbers."""

import numpy as np
import pytest
from dashboards import on_top, only, opened, series
from support import reference, small_link

import workbench as wb
from workbench.dashboard.state import decode_link

# The launch power in mW, the length in km and the nonlinear phase in rad.
PRESETS = {
    "linear_ook": (1.0, 0, 0),
    "linear_dqpsk": (1.0, 0, 0),
    "dpsk_5span_loaded": (6.571, 5 * 49, 0.9),
    "dpsk_20span": (0.7307, 20 * 108, 0.2 * np.pi),
}


@pytest.mark.long
@pytest.mark.parametrize("name", PRESETS)
def test_every_view_of_unlike_presets(name):
    (power_mw, length_km, phase_rad), scenario = PRESETS[name], wb.Scenario.load(name)
    scenario.numerics.method = "linearized"
    dashboard = wb.Dashboard(scenario)

    slots = opened(dashboard, "Link").slots
    distance_km, power_dbm = only(slots["power"])
    assert distance_km[-1] == pytest.approx(length_km)
    assert 10 ** (power_dbm.max() / 10) == pytest.approx(power_mw)
    assert only(slots["phase"])[1][-1] == pytest.approx(phase_rad, abs=2e-3)
    assert only(slots["dispersion"])[1][-1] == pytest.approx(0, abs=1e-6)

    slots = opened(dashboard, "Signal").slots
    time_ps, launched_mw = series(slots["waveform"])["Launched"]
    assert launched_mw.mean() == pytest.approx(power_mw)
    assert time_ps[launched_mw > 0.999 * launched_mw.max()][0] % 50 == pytest.approx(25, abs=1.6)
    frequency_ghz, signal_dbm = series(slots["spectrum"])["Signal"]
    passed_ghz = 2.5 * np.sqrt(np.pi / np.log(16))  # the analyser's Gaussian filter
    total_mw = np.trapezoid(10 ** (signal_dbm / 10), frequency_ghz) / passed_ghz
    assert total_mw == pytest.approx(power_mw, rel=0.03)
    assert (np.nanmin(only(slots["eye"])[1]) < -0.1 * power_mw) == (name != "linear_ook")

    gains_db = series(opened(dashboard, "Noise").slots["gain"])
    # Phase noise grows with the Kerr effect, and in-phase noise at the carrier does not.
    assert gains_db["In phase (dB)"][1][0] == pytest.approx(0, abs=0.3)
    quadrature_db = gains_db["Quadrature (dB)"][1][0]
    assert quadrature_db > 1.5 if phase_rad else abs(quadrature_db) < 1e-6

    slots = opened(dashboard, "Decision").slots
    for label in ("Low bits", "High bits"):
        current_ma, pdf = series(slots["pdf"])[label]
        assert np.trapezoid(pdf, current_ma) == pytest.approx(1, abs=0.03)
    mean_ber = np.concatenate([ber for _, ber in series(slots["bits"]).values()]).mean()

    drawn = series(opened(dashboard, "BER").slot)
    assert drawn["Operating point"][1][0] == pytest.approx(mean_ber, rel=1e-6, abs=0)
    table = reference("linearized" if phase_rad else "optilux")
    table = table[
        (table.scenario == name) & table.osnr_db.between(6, 20) & (table.get("delta_rad", 0) == 0)
    ]
    assert len(table) > 1
    osnr_db, ber = drawn["Linearized"]
    shown = np.interp(table.osnr_db, osnr_db, np.log10(ber))
    np.testing.assert_allclose(shown, np.log10(table.ber), atol=0.05)

    view = opened(dashboard, "Calibration")
    osnr_db, delta_rad = series(view.slots[1])["Δ"]
    inverse_osnr = 375 / 25 / 10 ** (osnr_db / 10)  # in 375 GHz and one polarization
    expected_rad = (0.31 - np.arctan(np.sqrt(inverse_osnr))) * bool(phase_rad)
    np.testing.assert_allclose(delta_rad, expected_rad, atol=1e-9)

    link = opened(dashboard, "Share").link.value.partition("?state=")[2]
    assert decode_link(link)[0].to_toml() == scenario.updated({"noise.osnr_db": 14}).to_toml()


@pytest.mark.long
@pytest.mark.parametrize("pattern", ["random", "prbs7", "prbs9"])
def test_every_view_of_random_data_and_of_a_prbs(pattern):
    dashboard = wb.Dashboard(small_link({"transmitter.pattern": pattern}))
    dashboard._session.settings.method = "linearized"
    for view in dashboard._session.detection.views:
        opened(dashboard, view)
    assert np.isfinite(only(dashboard._views["Sweep"].lines)[1]).any()
    (ber,) = series(opened(dashboard, "BER").slot)["Operating point"][1]
    bits = series(opened(dashboard, "Decision").slots["bits"])
    assert ("these are of random data" in on_top(dashboard).lower()) == (pattern == "prbs9")
    if pattern == "prbs7":
        assert sum(len(x) for x, _ in bits.values()) % 127 == 0
    else:
        assert bits["× weight"][1].sum() == pytest.approx(ber, rel=0.2, abs=0)
