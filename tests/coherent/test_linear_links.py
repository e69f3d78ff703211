"""With no Kerr effect, every result has a closed form or a quadrature."""

from itertools import product

import numpy as np
import pytest
from combs import comb, row
from scipy import integrate, optimize, special, stats

import workbench as wb

METHODS = ["auto", "gn", "egn", "linearized"]
LEVELS = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}
PHOTON_J = 6.62607015e-34 * 299792458 / 1550e-9


def at_snr(modulation, snr_db, changes=None, **short):
    only_noise = {"receiver.transceiver_snr_db": snr_db} | (changes or {})
    return comb(only_noise, modulation=modulation, spans=0, figure_db=None, **short)


def pam(levels, entropy_bits=None):
    """Amplitudes of a unit-power QAM, their probabilities, and Gray labels as text."""
    odd = np.arange(1 - levels, levels, 2)

    def chances(rate):
        return special.softmax(-rate * odd**2)

    def excess(rate):
        return 2 * stats.entropy(chances(rate), base=2) - entropy_bits

    p = chances(optimize.brentq(excess, 0, 1) if entropy_bits else 0)
    labels = [f"{i ^ (i >> 1):0{levels.bit_length() - 1}b}" for i in range(levels)]
    return odd / np.sqrt(2 * p @ odd**2), p, labels


def exact_ber(amplitudes, p, labels, sigma):
    edges = np.concatenate([[-np.inf], (amplitudes[1:] + amplitudes[:-1]) / 2, [np.inf]])
    total = 0
    for i, j in product(range(len(p)), repeat=2):
        chance = np.diff(stats.norm.cdf(edges[j : j + 2], amplitudes[i], sigma))[0]
        total += p[i] * chance * sum(a != b for a, b in zip(labels[i], labels[j], strict=True))
    return total / len(labels[0])


def exact_gmi(amplitudes, p, labels, sigma):
    ones = np.array([[bit == "1" for bit in label] for label in labels])

    def doubt(y):
        joint = p * np.exp(-((y - amplitudes) ** 2) / (2 * sigma**2)) / sigma / np.sqrt(2 * np.pi)
        halves = np.concatenate([joint @ ones, joint @ ~ones])
        return -special.xlogy(halves, halves / joint.sum()).sum() / np.log(2)

    reach = amplitudes[-1] + 9 * sigma
    lost = integrate.quad(doubt, -reach, reach, points=amplitudes, limit=400)[0]
    return stats.entropy(p, base=2) - lost


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("polarizations", [1, 2])
def test_the_snr_and_osnr_are_those_of_the_amplifiers(method, polarizations):
    found = row(comb(gamma=0, spans=10, channels=3, polarizations=polarizations), method)
    density = 10 * (10**0.5 * 100 - 1) * PHOTON_J / 2
    assert 10 ** (found.snr_db / 10) == pytest.approx(1e-3 / (polarizations * density * 32e9))
    assert 10 ** (found.osnr_db / 10) == pytest.approx(1e-3 / (2 * density * 12.5e9))
    assert (found.snr_ase_db, found.snr_nli_db) == (found.snr_db, np.inf)


@pytest.mark.parametrize(
    ("modulation", "entropy_bits", "snr_db"),
    [
        ("qpsk", None, 8),
        ("16qam", None, 3),
        ("16qam", None, 17),
        ("64qam", None, 20),
        ("256qam", None, 25),
        ("64qam", 4.6, 14),
        ("256qam", 7, 22),
    ],
)
def test_ber_and_gmi_of_square_qam(modulation, entropy_bits, snr_db):
    alphabet = (*pam(LEVELS[modulation], entropy_bits), np.sqrt(10 ** (-snr_db / 10) / 2))
    ber, gmi = exact_ber(*alphabet), 2 * exact_gmi(*alphabet)
    scenario = at_snr(modulation, snr_db, entropy_bits=entropy_bits)
    found, counted = row(scenario, "auto"), row(scenario, "monte-carlo")
    assert (found.ber, found.gmi_bits) == pytest.approx((ber, gmi), rel=1e-6)
    assert found.q_db == pytest.approx(20 * np.log10(stats.norm.isf(ber)))
    assert abs(counted.errors - ber * counted.bits) < 4 * np.sqrt(ber * counted.bits)
    assert (counted.snr_db, counted.gmi_bits) == pytest.approx((snr_db, gmi), abs=0.06)


def test_bpsk_and_gaussian_symbols():
    snr = 10**0.4
    alphabet = np.array([-1.0, 1.0]), np.array([0.5, 0.5]), ["0", "1"], np.sqrt(0.5 / snr)
    for method, tolerance in (("egn", 1e-6), ("monte-carlo", 0.1)):
        bpsk, gaussian = (row(at_snr(name, 4), method) for name in ("bpsk", "gaussian"))
        assert bpsk.ber == pytest.approx(special.erfc(np.sqrt(snr)) / 2, rel=tolerance)
        assert bpsk.gmi_bits == pytest.approx(exact_gmi(*alphabet), rel=tolerance / 10)
        assert gaussian.gmi_bits == pytest.approx(np.log2(1 + snr), rel=tolerance / 10)
        assert np.isnan(gaussian.ber)


def test_a_ber_far_below_the_range_of_a_float():
    found = row(at_snr("qpsk", 40), "auto")
    assert found.log10_ber == pytest.approx(special.log_ndtr(-100) / np.log(10))


@pytest.mark.parametrize("method", [*METHODS, "monte-carlo"])
def test_the_required_osnr_of_qpsk(method):
    needed_db = 10 * np.log10(stats.norm.isf(1e-2) ** 2 * 32 / 12.5)
    found = wb.required_osnr(comb(modulation="qpsk", gamma=0), 1e-2, method=method)
    assert found == pytest.approx(needed_db, abs=0.15 if method == "monte-carlo" else 1e-4)


def test_noises_add_and_an_offset_is_a_penalty():
    changes = {"transmitter.osnr_db": 30, "receiver.transceiver_snr_db": 20}
    scenario = comb(changes | {"calibration.osnr_offset_db": 1}, gamma=0)
    found = wb.ber_curve(scenario, [15, 25])
    optical = 32 / 12.5 / 10 ** (np.array([14, 24]) / 10)
    np.testing.assert_allclose(found.snr_db, -10 * np.log10(optical + 0.01))
    with pytest.raises(wb.InputError, match=r"at most 30\.00 dB"):
        wb.ber_curve(scenario, 31)


@pytest.mark.parametrize(
    "changes",
    [
        {"link.inline_filter_ghz": 38, "link.inline_filter_order": 3},
        {"transmitter.channels": 3, "transmitter.channel_spacing_ghz": 32},
        {
            "transmitter.channels": 2,
            "transmitter.roll_off": 0,
            "transmitter.channel_spacing_ghz": 32,
        },
        {
            "link.fibers[0].slope_ps_nm2_km": 0.5,
            "transmitter.channels": 4,
            "transmitter.channel": 1,
        },
        {"receiver.phase_window_symbols": 5},
        {"receiver.phase_window_symbols": 32, "transmitter.linewidth_khz": 3000},
        {"receiver.phase_window_symbols": 64, "receiver.linewidth_khz": 3000},
    ],
    ids=["filters", "overlap", "Nyquist", "slope", "window", "laser", "oscillator"],
)
def test_the_formulas_of_the_receiver_agree_with_its_simulation(changes):
    scenario = comb(changes, gamma=0, power_dbm=-3)
    formula, simulated = row(scenario, "egn"), row(scenario, "monte-carlo")
    assert abs(formula.snr_db - simulated.snr_db) < 1.2 * np.hypot(
        formula.uncertainty_db, simulated.uncertainty_db
    )
    assert formula.uncertainty_db < 0.15


def test_a_window_leaves_a_twelfth_of_a_lasers_walk():
    """For M symbols either side: σ²(M + 1)(2M + 1)/12M."""
    scenario = at_snr("qpsk", None, {"transmitter.linewidth_khz": 100}, window=40)
    variance = 2 * np.pi * 1e5 / 32e9 * 21 * 41 / 240
    assert 10 ** (-row(scenario, "egn").snr_db / 10) == pytest.approx(variance, rel=2e-3)


def test_the_ber_under_phase_noise_is_the_mean_over_the_phase():
    scenario = at_snr("qpsk", 16, {"transmitter.linewidth_khz": 8000}, window=200)
    sigma = np.sqrt(2 * np.pi * 8e6 / 32e9 * 101 * 201 / 1200)

    def turned(angle):
        margin = np.sqrt(2 * 10**1.6) * np.cos(np.pi / 4 + angle)
        return stats.norm.sf(margin) * stats.norm.pdf(angle, 0, sigma)

    exact = integrate.quad(turned, -1.5, 1.5, points=[0.5, 0.8])[0]
    assert row(scenario, "egn").ber == pytest.approx(exact, rel=0.15)
    assert exact > 5 * row(at_snr("qpsk", row(scenario, "egn").snr_db), "egn").ber
