"""At 25 GBd the usual OSNR is Es/N0, which keeps the closed forms short."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import matched

import workbench as wb

OSNR_DB = np.array([0, 6, 12, 18, 23.6])
SNR = 10 ** (OSNR_DB / 10)


@pytest.mark.parametrize("pulse", ["nrz", "rz33", "rz50", "rz67"])
def test_dpsk(pulse):
    curve = wb.ber_curve(matched(pulse=pulse), OSNR_DB)
    np.testing.assert_allclose(curve.ber, 0.5 * np.exp(-SNR), rtol=1e-6)


def test_dpsk_with_two_polarizations():
    curve = wb.ber_curve(matched(polarizations=2), OSNR_DB)
    np.testing.assert_allclose(curve.ber, 0.5 * np.exp(-SNR) * (1 + SNR / 4), rtol=1e-6)


def differential_ber(snr, error_rad, polarizations):
    """Proakis' result for one or two channels and a phase error, through Marcum's Q."""
    a, b = np.sqrt(snr * (1 - np.cos(error_rad))), np.sqrt(snr * (1 + np.cos(error_rad)))
    scale = np.exp(-((a - b) ** 2) / 2)
    ber = stats.ncx2.sf(b**2, 2, a**2) - scale * special.i0e(a * b) / 2
    return ber + (polarizations - 1) * scale * special.i1e(a * b) * (b / a - a / b) / 8


@pytest.mark.parametrize("polarizations", [1, 2])
def test_dqpsk(polarizations):
    curve = wb.ber_curve(matched("dqpsk", polarizations), OSNR_DB)
    expected = differential_ber(SNR, np.pi / 4, polarizations)
    np.testing.assert_allclose(curve.ber, expected, rtol=1e-6)


def test_interferometer_phase_error():
    curve = wb.ber_curve(matched().updated({"receiver.phase_error_rad": 0.3}), OSNR_DB)
    np.testing.assert_allclose(curve.ber, differential_ber(SNR, 0.3, 1), rtol=1e-6)


def ook_ber(threshold, snr, polarizations):
    """The current over its noise is chi-squared; a pulse has twice the mean energy."""
    freedom = 2 * polarizations
    return (stats.chi2.sf(threshold, freedom) + stats.ncx2.cdf(threshold, freedom, 4 * snr)) / 2


@pytest.mark.parametrize("polarizations", [1, 2])
def test_ook_at_its_best_threshold(polarizations):
    def best(snr):
        def log_ber(threshold):
            return np.log(ook_ber(threshold, snr, polarizations))

        return np.exp(optimize.minimize_scalar(log_ber, bounds=(0.5 * snr, 4 * snr + 5)).fun)

    curve = wb.ber_curve(matched("ook", polarizations), OSNR_DB[:4])
    np.testing.assert_allclose(curve.ber, [best(snr) for snr in SNR[:4]], rtol=1e-5)


def test_ook_at_a_fixed_threshold_and_its_pdf():
    scenario = matched("ook", pulse="nrz").updated({"receiver.threshold_ma": 0.8})
    snr = 10**1.2
    variance_ma = 1 / (2 * snr)  # of each quadrature, at 1 mW and 1 A/W
    ber = wb.ber_curve(scenario, 12).ber[0]
    assert ber == pytest.approx(ook_ber(0.8 / variance_ma, snr, 1), rel=1e-6, abs=0)
    pdf = wb.current_pdf(scenario, 12, current_ma=[0.01, 0.3, 1, 2, 5])
    scaled = pdf.current_ma / variance_ma
    np.testing.assert_allclose(pdf.pdf_low, stats.chi2.pdf(scaled, 2) / variance_ma, rtol=1e-6)
    expected = stats.ncx2.pdf(scaled, 2, 4 * snr) / variance_ma
    np.testing.assert_allclose(pdf.pdf_high, expected, rtol=1e-6)


def test_thermal_noise_alone_gives_the_gaussian_tail():
    scenario = matched().updated(
        {
            "receiver.electrical_filter": "butterworth2",
            "receiver.electrical_bandwidth_ghz": 20,
            "receiver.thermal_noise_pa_rthz": 15,
            "receiver.input_power_dbm": -20,
            "receiver.responsivity_a_w": 0.8,
        }
    )
    bits = wb.ber_per_bit(scenario, 100)
    sigma_ma = 15e-9 * np.sqrt(20e9 * np.pi / (4 * np.sin(np.pi / 4)))
    np.testing.assert_allclose(bits.ber, stats.norm.sf(bits.signal_ma.abs() / sigma_ma), rtol=1e-5)
    scenario.transmitter = wb.Transmitter(pulse="nrz", pattern="0")
    assert wb.ber_per_bit(scenario, 100).signal_ma[0] == pytest.approx(0.8 * 0.01)


def test_ber_below_the_range_of_a_float():
    point = wb.ber_curve(matched(), 40).iloc[0]
    assert point.ber == 0
    assert point.log10_ber == pytest.approx(np.log10(0.5) - 1e4 / np.log(10), rel=1e-9, abs=0)
    assert point.q_db == pytest.approx(10 * np.log10(2e4), abs=0.01)


def test_q_is_twenty_log():
    point = wb.ber_curve(matched(), 10 * np.log10(-np.log(2 * stats.norm.sf(6)))).iloc[0]
    assert point.q_db == pytest.approx(20 * np.log10(6), abs=1e-5)


@pytest.mark.parametrize("target", [0.4, 1e-3, 1e-12, 1e-200])
def test_required_osnr(target):
    expected_db = 10 * np.log10(-np.log(2 * target))
    assert wb.required_osnr(matched(), target) == pytest.approx(expected_db, abs=1e-4)


@pytest.mark.parametrize("pattern", ["0", "1", "011", "0010111", "1" * 17])
def test_short_and_unclosed_patterns_give_the_same_ideal_ber(pattern):
    scenario = matched().updated({"transmitter.pattern": pattern})
    bits = wb.ber_per_bit(scenario, 10)
    assert len(bits) == len(pattern)
    np.testing.assert_allclose(bits.ber, 0.5 * np.exp(-10), rtol=1e-6)


@pytest.mark.parametrize(
    ("noise", "density"),
    [
        ({"noise.amplifier_nsp": 1.5}, lambda gain: 1.5 * (gain - 1)),
        ({"noise.noise_figure_db": 5}, lambda gain: (10**0.5 * gain - 1) / 2),
    ],
)
def test_amplifiers_set_the_osnr(noise, density):
    def fibers(**loss):
        return [wb.Fiber(length_km=100, dispersion_ps_nm_km=0, gamma_w_km=0, **loss)]

    scenario = matched().updated({"noise.loading": "amplifiers", **noise})
    scenario.link = wb.Link(
        spans=30,
        fibers=fibers(loss_db_km=0.25),
        sections=[wb.Section(spans=4, fibers=fibers(loss_db=10))],
        booster=True,
    )
    photon_j = 6.62607015e-34 * 299792458 / 1550e-9
    snr = 1e-3 / (25e9 * photon_j * (31 * density(10**2.5) + 4 * density(10)))
    point = wb.ber_curve(scenario).iloc[0]
    assert point.osnr_db == pytest.approx(10 * np.log10(snr), abs=1e-9)
    assert point.ber == pytest.approx(0.5 * np.exp(-snr), rel=1e-6, abs=0)
