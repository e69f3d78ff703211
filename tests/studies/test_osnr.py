import numpy as np
import pytest
from support import cw_link, small_link

import workbench as wb

GAUSSIAN_NOISE_WIDTH = np.sqrt(np.pi / np.log(2)) / 2  # over the 3 dB width


def test_definitions_for_a_carrier_in_white_noise():
    scenario = cw_link().updated({"transmitter.launch_power_mw": 1, "link.spans": 0})
    row = wb.osnr_table(scenario, 10).iloc[0]
    linear_db = 10 + 10 * np.log10(2)
    filtered_db = linear_db - 10 * np.log10(GAUSSIAN_NOISE_WIDTH)
    assert row.tolist() == pytest.approx([10, linear_db, filtered_db, filtered_db], abs=1e-5)


def lossless_carrier():
    fiber = wb.Fiber(length_km=15, loss_db_km=0, dispersion_ps_nm_km=16, gamma_w_km=2)
    changes = {"link.spans": 1, "link.fibers": [fiber], "transmitter.launch_power_mw": 30}
    return cw_link().updated(changes | {"noise.loading": "transmitter", "numerics.tolerance": 2e-3})


def quadrature_gains(frequency_hz):
    """The 2 × 2 solution for a lossless carrier."""
    beta2 = -(1550e-9**2) * 16e-6 / (2 * np.pi * 299792458)
    mismatch = beta2 * (2 * np.pi * frequency_hz) ** 2 / 2 * 15e3
    driven = mismatch + 2 * 2e-3 * 30e-3 * 15e3
    angle = np.sqrt(mismatch * driven + 0j)
    cosine, sinc = np.cos(angle).real, np.sinc(angle / np.pi).real
    return cosine**2 + (mismatch * sinc) ** 2, cosine**2 + (driven * sinc) ** 2


def test_quadrature_spectra_of_a_carrier():
    table = wb.quadrature_spectra(lossless_carrier(), 20)
    expected = 10 * np.log10(quadrature_gains(table.frequency_ghz.to_numpy() * 1e9))
    np.testing.assert_allclose([table.in_phase_db, table.quadrature_db], expected, atol=0.02)


@pytest.mark.parametrize("offset_ghz", [25, 90])
def test_in_and_out_of_band_osnr_see_the_parametric_gain(offset_ghz):
    scenario = lossless_carrier().updated({"noise.measurement_offset_ghz": offset_ghz})
    row = wb.osnr_table(scenario, 10).iloc[0]
    f = np.linspace(-200e9, 200e9, 4001)
    for found_db, centre_hz in ((row.in_band_db, 0), (row.out_of_band_db, offset_ghz * 1e9)):
        passed = np.mean(quadrature_gains(f), axis=0) * 2 ** -(((f - centre_hz) / 6.25e9) ** 2)
        expected_db = row.linear_db - 10 * np.log10(np.trapezoid(passed, f) / 12.5e9)
        assert found_db == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize("definition", ["linear", "in_band", "out_of_band"])
def test_any_definition_can_be_the_axis(definition):
    scenario = small_link({"noise.loading": "transmitter", "noise.noise_figure_db": 25})
    same_db = wb.osnr_table(scenario, [10, 13])[f"{definition}_db"]
    curve = wb.ber_curve(scenario.updated({"noise.osnr_definition": definition}), same_db)
    np.testing.assert_allclose(curve.ber, wb.ber_curve(scenario, [10, 13]).ber, rtol=1e-7)
    assert curve.attrs["osnr_definition"] == definition


@pytest.mark.parametrize("resolution_ghz", [1, 12.5])
def test_the_spectrum_holds_the_power_and_the_noise_floor(resolution_ghz):
    scenario = small_link({"transmitter.launch_power_mw": 2, "noise.polarizations": 2})
    table = wb.spectrum(scenario, 15, resolution_ghz=resolution_ghz, span_ghz=160)
    width_ghz = resolution_ghz * GAUSSIAN_NOISE_WIDTH
    power_mw = np.trapezoid(10 ** (table.signal_dbm / 10), table.frequency_ghz) / width_ghz
    assert power_mw == pytest.approx(2, rel=2e-3)
    np.testing.assert_allclose(
        table.linear_noise_dbm, 10 * np.log10(2 * width_ghz / 12.5) - 15, atol=1e-4
    )
    assert table.noise_dbm[200] > table.linear_noise_dbm[200]
    assert table.wavelength_nm[0] == pytest.approx(1550.64, abs=0.01)
