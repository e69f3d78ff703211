"""The transmitter's own noise, its extinction ratio, and carrier-suppressed pulses."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import ncx2
from support import matched, small_link

import workbench as wb
from workbench.errors import OsnrOutOfReachError
from workbench.optics.formats import digits_of, pattern_of

METHODS = ["linearized"] + [
    pytest.param(name, marks=pytest.mark.long)
    for name in ("phase-aware", "auto", "monte-carlo", "rare-event")
]


def assert_ber(row, expected, rel=2e-3):
    if "ber_low" in row:
        assert row.ber_low / 1.03 < expected < row.ber_high * 1.03
    else:
        assert row.ber == pytest.approx(expected, rel=rel)


@pytest.mark.parametrize("method", METHODS)
def test_the_transmitter_alone_sets_the_osnr(method):
    """At 25 GBd the OSNR is the matched filter's SNR, and the BER is exp(-SNR)/2."""
    row = wb.ber_curve(matched().updated({"transmitter.osnr_db": 7}), method=method).iloc[0]
    assert row.osnr_db == pytest.approx(7)
    assert_ber(row, np.exp(-(10**0.7)) / 2)


def test_its_noise_adds_to_that_of_the_amplifiers():
    amplified = small_link({"noise.noise_figure_db": 30})
    alone_db = wb.ber_curve(amplified).osnr_db[0]
    both_db = wb.ber_curve(amplified.updated({"transmitter.osnr_db": 20})).osnr_db[0]
    assert 10 ** (-both_db / 10) == pytest.approx(10 ** (-alone_db / 10) + 0.01)


@pytest.mark.parametrize("method", METHODS)
def test_it_propagates_like_noise_loaded_at_the_transmitter(method):
    loaded = small_link({"noise.loading": "transmitter", "noise.osnr_db": 8})
    expected = wb.ber_curve(loaded, method=method).ber[0]
    found = wb.ber_curve(small_link({"transmitter.osnr_db": 8}), method=method).ber[0]
    assert found == pytest.approx(
        expected, rel=1e-3 if method in ("linearized", "phase-aware") else 0.2
    )
    at_receiver = wb.ber_curve(loaded.updated({"noise.loading": "receiver"})).ber[0]
    assert found > 1.2 * at_receiver


@pytest.mark.parametrize("loading", ["amplifiers", "transmitter", "receiver"])
def test_it_stays_while_other_noise_is_scaled(loading):
    scenario = small_link({"transmitter.osnr_db": 12, "noise.loading": loading})
    assert wb.ber_curve(scenario, 12).ber[0] == pytest.approx(wb.ber_curve(scenario).ber[0])
    with pytest.raises(OsnrOutOfReachError, match=r"at most 12\.00 dB"):
        wb.ber_curve(scenario, 12.1)


def test_only_its_own_share_of_the_noise_meets_the_filters():
    """Half of the noise passes a filter, so the noise's spectrum falls to half far from it."""
    link = wb.Link(fibers=[wb.Fiber(gamma_w_km=0)], inline_filter_ghz=10)
    scenario = matched().updated({"link": link, "transmitter.osnr_db": 10 + 10 * np.log10(2)})
    density = np.diag(wb.noise_covariance(scenario, 10))
    assert (density.min(), density.max()) == pytest.approx((0.5, 1))


@pytest.mark.parametrize("method", METHODS)
def test_the_extinction_ratio_against_two_rice_distributions(method):
    ratio, snr = 10**0.8, 10**1.1
    one, zero = 2 * snr * ratio / (ratio + 1), 2 * snr / (ratio + 1)
    best = minimize_scalar(
        lambda level: (ncx2.cdf(2 * level, 2, 2 * one) + ncx2.sf(2 * level, 2, 2 * zero)) / 2,
        bounds=(zero, one),
    )
    scenario = matched("ook").updated({"transmitter.extinction_ratio_db": 8})
    assert_ber(wb.ber_curve(scenario, 11, method=method).iloc[0], best.fun)


def test_the_extinction_ratio_keeps_the_mean_power():
    changes = {"transmitter.extinction_ratio_db": 10, "transmitter.pattern": "0001"}
    power_mw = np.abs(wb.waveform(matched("ook").updated(changes)).launched.to_numpy()) ** 2
    assert power_mw.mean() == pytest.approx(1)
    assert power_mw[3 * 32 + 16] / power_mw[16] == pytest.approx(10)


def test_the_extinction_ratio_leaves_phase_formats_alone():
    changed = matched().updated({"transmitter.extinction_ratio_db": 3})
    assert wb.ber_curve(changed, 10).ber[0] == pytest.approx(np.exp(-10) / 2, rel=2e-3)


@pytest.mark.long
def test_error_paths_with_lit_zeros_agree_with_the_full_equation():
    scenario = small_link({"transmitter.modulation": "ook", "transmitter.extinction_ratio_db": 8})
    fast, full = (wb.ber_curve(scenario, 18, method=m) for m in ("phase-aware", "rare-event"))
    assert fast.ber[0] == pytest.approx(full.ber[0], rel=0.25)


@pytest.mark.parametrize("pattern", ["1", "011", "01111"])
def test_csrz_is_a_carver_driven_at_half_the_rate(pattern):
    scenario = matched("ook", pulse="csrz").updated(
        {"transmitter.pattern": pattern, "receiver.threshold_ma": 0.3}
    )
    table = wb.waveform(scenario)
    symbols = table.time_ps.to_numpy() / 40
    assert len(symbols) % 64 == 0
    marks = digits_of(pattern)[np.arange(len(symbols)) // 32 % len(pattern)]
    expected = marks * np.sin(np.pi / 2 * np.sin(np.pi * symbols))
    np.testing.assert_allclose(table.launched, expected / np.mean(expected**2) ** 0.5, atol=1e-9)
    assert abs(table.received.mean()) < 1e-6  # no carrier


@pytest.mark.parametrize("method", METHODS)
def test_csrz_reaches_the_quantum_limit(method):
    scenario = matched(pulse="csrz").updated({"transmitter.pattern": "01100101101000110"})
    assert_ber(wb.ber_curve(scenario, 7, method=method).iloc[0], np.exp(-(10**0.7)) / 2)


@pytest.mark.parametrize(
    ("modulation", "pattern", "method"),
    [
        pytest.param("dpsk", "0011010", "linearized", marks=pytest.mark.long),
        ("dpsk", "00110101001110100", "linearized"),
        ("dqpsk", "01320231103322010", "linearized"),
        pytest.param("dqpsk", "013202311", "phase-aware", marks=pytest.mark.long),
        pytest.param("dpsk", "0010111" * 11, "linearized", marks=pytest.mark.long),
    ],
)
def test_csrz_is_rz67_with_every_step_turned_by_pi(modulation, pattern, method):
    alphabet = 2 if modulation == "dpsk" else 4
    turned = pattern_of((digits_of(pattern) + alphabet // 2) % alphabet)
    base = small_link({"transmitter.modulation": modulation, "link.post_dispersion_ps_nm": 150})
    found, expected, plain = (
        wb.ber_per_bit(
            base.updated({"transmitter.pulse": pulse, "transmitter.pattern": digits}),
            13,
            method=method,
        ).log10_ber
        for pulse, digits in (("csrz", pattern), ("rz67", turned), ("rz67", pattern))
    )
    np.testing.assert_allclose(found, expected, rtol=2e-3)
    assert np.abs(found / plain - 1).max() > 0.02


@pytest.mark.long
def test_words_of_random_csrz_agree_with_a_pattern_that_has_them_all():
    changes = {"transmitter.modulation": "ook", "link.post_dispersion_ps_nm": 250}
    base = small_link(changes | {"transmitter.pulse": "csrz", "transmitter.de_bruijn_order": 6})
    whole = wb.ber_curve(base, 15).ber[0]
    random = wb.ber_curve(base.updated({"transmitter.pattern": "random"}), 15).iloc[0]
    assert abs(np.log(random.ber / whole)) < max(random.relative_error, 0.05)
    plain = wb.ber_curve(base.updated({"transmitter.pulse": "rz67"}), 15).ber[0]
    assert abs(np.log(plain / whole)) > 0.5
