"""Shot noise: Schottky's 2qIB for steady light, and Campbell's theorem for pulses."""

import numpy as np
import pytest
from scipy import signal
from scipy.constants import e
from scipy.stats import norm, poisson
from support import small_link

import workbench as wb
from workbench.methods.table import METHODS

MAIN_METHODS = ["auto", "linearized", "phase-aware", "cw-peak", "monte-carlo", "rare-event"]
WIDTH_HZ = 10e9
NOISE_BANDWIDTH_HZ = WIDTH_HZ * np.sqrt(np.pi / np.log(16))  # of a Gaussian filter
ELECTRON_A = 2 * e * NOISE_BANDWIDTH_HZ


def steady(current_a, spans=0, modulation="dpsk", **receiver):
    return wb.Scenario(
        transmitter=wb.Transmitter(modulation=modulation, pattern="0", pulse="nrz"),
        link=wb.Link(fibers=[wb.Fiber()] * spans),
        receiver=wb.Receiver(
            electrical_filter="gaussian",
            electrical_bandwidth_ghz=WIDTH_HZ / 1e9,
            responsivity_a_w=0.5,
            input_power_dbm=10 * np.log10(current_a / 0.5 * 1e3),
            shot_noise=True,
            **receiver,
        ),
    )


@pytest.mark.parametrize(
    ("method", "spans"),
    [("linearized", 0)] + [pytest.param(name, 1, marks=pytest.mark.long) for name in MAIN_METHODS],
)
def test_shot_noise_alone_is_gaussian_of_2qib(method, spans):
    curve = wb.ber_curve(steady(9 * ELECTRON_A, spans), method=method)
    assert curve.osnr_db[0] == np.inf
    allowed = 1e-3 if METHODS[method].repeatable else 0.2
    assert curve.ber[0] == pytest.approx(norm.sf(3), rel=allowed)
    assert "few photons" in curve.attrs["warning_kinds"]


@pytest.mark.parametrize(("modulation", "share"), [("dpsk", 1), ("dqpsk", 0.5)])
def test_both_diodes_count_whatever_their_difference(modulation, share):
    scenario = steady(1e-4, modulation=modulation, phase_error_rad=0.7, thermal_noise_pa_rthz=5)
    variance_a2 = ELECTRON_A * 1e-4 * share + 25e-24 * NOISE_BANDWIDTH_HZ
    np.testing.assert_allclose(wb.ber_per_bit(scenario).std_ma, 1e3 * variance_a2**0.5, rtol=1e-4)


@pytest.mark.parametrize("polarizations", [1, 2])
def test_the_optical_noise_is_light_too(polarizations):
    lit = steady(1e-8, optical_filter="rectangular", optical_bandwidth_ghz=100)
    lit = lit.updated({"noise.polarizations": polarizations})
    dark = lit.updated({"receiver.shot_noise": False})
    with_it, without = (wb.ber_per_bit(each, 0).std_ma[0] / 1e3 for each in (lit, dark))
    light_a = 1e-8 * (1 + polarizations * 100 / 25)
    assert with_it**2 - without**2 == pytest.approx(ELECTRON_A * light_a, rel=1e-3, abs=0)


@pytest.mark.parametrize("modulation", ["ook", "dpsk"])
def test_pulses_against_campbells_theorem(modulation):
    changes = {"receiver.shot_noise": True, "receiver.optical_bandwidth_ghz": 2000}
    changes |= {"transmitter.modulation": modulation, "link.post_dispersion_ps_nm": 200}
    scenario = small_link(changes | {"receiver.sampling_offset_ps": 50 / 32 * 4})
    power_w = np.abs(wb.waveform(scenario).received.to_numpy()) ** 2 / 1e3
    if modulation == "dpsk":
        power_w = (power_w + np.roll(power_w, 32)) / 2
    step_s, (b, a) = 50e-12 / 32, signal.bessel(5, 1, analog=True, norm="mag")
    omega, delay = 2 * np.pi * 13e9, a[-2] / a[-1]
    ages = np.arange(-400, 400)  # in steps before the sample, less the filter's delay
    fine = np.linspace(0, 60, 6001)
    impulse = np.interp(ages * step_s * omega + delay, *signal.impulse((b, a), T=fine), 0) * omega
    samples = 32 * np.arange(16) + 20
    variances_a2 = e * power_w[(samples[:, None] - ages) % len(power_w)] @ impulse**2 * step_s
    found_ma = wb.ber_per_bit(scenario.updated({"receiver.optical_bandwidth_ghz": 400})).std_ma
    np.testing.assert_allclose(found_ma, 1e3 * np.sqrt(variances_a2), rtol=0.02)


def test_many_photons_are_not_warned_of():
    changes = {"receiver.shot_noise": True, "receiver.thermal_noise_pa_rthz": 10}
    scenario = small_link(changes | {"receiver.input_power_dbm": -22})
    assert "few photons" not in wb.ber_curve(scenario).attrs["warning_kinds"]
    assert "few photons" not in wb.ber_curve(scenario, [8, 14]).attrs["warning_kinds"]


@pytest.mark.parametrize(("electrons", "warned"), [(200, True), (20_000, False)])
def test_the_warning_comes_where_poissons_tail_differs(electrons, warned):
    threshold = electrons - 5 * electrons**0.5
    scenario = steady(electrons * ELECTRON_A, threshold_ma=threshold * ELECTRON_A * 1e3)
    curve = wb.ber_curve(scenario)
    exact = np.log10(poisson.cdf(threshold, electrons))
    assert (abs(10 * np.log10(curve.log10_ber[0] / exact)) > 0.1) == warned
    assert ("few photons" in curve.attrs["warning_kinds"]) == warned


@pytest.mark.slow
@pytest.mark.parametrize(
    ("modulation", "pattern", "method"),
    [
        ("ook", "0000100110101111", "phase-aware"),
        ("ook", "0000100110101111", "rare-event"),
        ("ook", "random", "monte-carlo"),
        ("dqpsk", "0132023110332201", "phase-aware"),
    ],
)
def test_the_methods_agree_where_shot_noise_matters(modulation, pattern, method):
    """OOK's zeros are bright, so that a run's own light is close to its mean."""
    changes = {
        "transmitter.modulation": modulation,
        "transmitter.pattern": pattern,
        "transmitter.nonlinear_phase_rad": 0.05,
        "transmitter.extinction_ratio_db": 1.5,
        "receiver.input_power_dbm": -27 if modulation == "ook" else -36,
    }
    without = small_link(changes)
    scenario = without.updated({"receiver.shot_noise": True})
    expected = wb.ber_curve(scenario, 30).ber[0]
    assert expected > 100 * wb.ber_curve(without, 30).ber[0]
    assert wb.ber_curve(scenario, 30, method=method).ber[0] == pytest.approx(expected, rel=0.2)


def test_it_needs_an_electrical_filter():
    with pytest.raises(wb.InputError, match=r"shot_noise needs a receiver\.electrical_filter"):
        wb.ber_curve(steady(1e-6).updated({"receiver.electrical_filter": "none"}))
