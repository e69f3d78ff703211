"""Every method of direct detection on a real line, against a split step in plain NumPy."""

from functools import cache

import numpy as np
import pytest
from real_line import PATTERN, SAMPLES, SIZE, fiber, launched, propagated, real_line, sampled
from scipy import stats

import workbench as wb
from workbench.methods.table import METHODS

# They raise every noise figure, to BERs near 1e-8 and near 1e-2.
FAINT_DB, STRONG_DB = 31, 38
EXACT = ["linearized", "rk4ip", "covariance-ode", "cmm-perturbation", "cmm-perturbation-raw"]
STEADY, RANDOM = ["cw-peak", "cw-average"], ["cmm-random", "cmm-random-raw"]
SIMULATING = ["auto", "monte-carlo", "rare-event"]
SAME_NOISE_WIDTH = {"numerics.samples_per_symbol": SAMPLES}
# Re[y(t) y*(t - T)] in the real and imaginary parts of the two samples.
BEAT = np.kron(np.eye(2), [[0, 0.5], [0.5, 0]])


@cache
def decisions(noisier_db, steady=False, kerr=True):
    """Each decision's four real numbers: their means, and their linearized covariance."""
    nudges, small = np.concatenate([np.eye(SIZE), 1j * np.eye(SIZE)]), 1e-5

    def response(amplifier):
        def noise(index, sigma):
            return small * sigma * nudges if index == amplifier else 0

        found = propagated(launched(steady), noise, noisier_db, kerr, step_km=2.5)
        return sampled(found - propagated(launched(steady), kerr=kerr, step_km=2.5)) / small

    def parts(samples):
        pair = np.array([samples, np.roll(samples, 1, axis=-1)])
        return np.concatenate([pair.real, pair.imag])

    noise = parts(np.concatenate([response(amplifier) for amplifier in range(4)]))
    return parts(sampled(propagated(launched(steady)))).T, np.einsum("ank,bnk->kab", noise, noise)


def moments_ma(means, covariances):
    product, pulled = BEAT @ covariances, means @ BEAT
    mean = np.sum(pulled * means, axis=1) + np.einsum("kaa->k", product)
    variance = 4 * np.einsum("ka,kab,kb->k", pulled, covariances, pulled)
    return 1e3 * mean, 1e3 * np.sqrt(variance + 2 * np.einsum("kab,kba->k", product, product))


def exact_ber(means, covariances):
    """The inverse Laplace transform of each quadratic form, by the trapezoidal rule."""
    errors = []
    for mean, covariance in zip(means, covariances, strict=True):
        root = np.linalg.cholesky(covariance)
        scales, axes = np.linalg.eigh(-np.sign(mean @ BEAT @ mean) * root.T @ BEAT @ root)
        offsets = axes.T @ np.linalg.solve(root, mean)
        s = (0.3 + 1j * np.linspace(-40, 40, 8001))[:, None] / scales.max()
        mgf = np.exp(s * scales * offsets**2 / (1 - 2 * s * scales)) / np.sqrt(1 - 2 * s * scales)
        errors.append(np.trapezoid(mgf.prod(axis=1) / s[:, 0], s[:, 0].imag).real / (2 * np.pi))
    return np.mean(errors)


def ber(method, noisier_db=FAINT_DB, changes=None):
    return wb.ber_curve(real_line(noisier_db, changes), method=method).ber[0]


def test_no_method_is_left_out():
    assert {*EXACT, *STEADY, *RANDOM, *SIMULATING, "phase-aware", "white", "gaussian-q"} == set(
        METHODS
    )


@pytest.mark.long
@pytest.mark.parametrize("method", EXACT)
def test_linearized_methods(method):
    assert ber(method) == pytest.approx(exact_ber(*decisions(FAINT_DB)), rel=0.02, abs=0)


@pytest.mark.long
def test_white_noise():
    expected = exact_ber(*decisions(FAINT_DB, kerr=False))
    assert ber("white") == pytest.approx(expected, rel=0.02, abs=0)
    assert expected < exact_ber(*decisions(FAINT_DB)) / 5  # so the Kerr effect is put to the test


@pytest.mark.long
def test_gaussian_q():
    mean, deviation = moments_ma(*decisions(FAINT_DB))
    expected = stats.norm.sf(np.abs(mean) / deviation).mean()
    assert ber("gaussian-q") == pytest.approx(expected, rel=0.02, abs=0)


@pytest.mark.long
@pytest.mark.parametrize("method", STEADY)
def test_cw_methods_on_a_steady_carrier(method):
    found = ber(method, changes={"transmitter.pattern": "0", "transmitter.pulse": "nrz"})
    assert found == pytest.approx(exact_ber(*decisions(FAINT_DB, steady=True)), rel=0.02, abs=0)


@pytest.mark.long
@pytest.mark.parametrize("method", RANDOM)
def test_random_covariances_give_the_currents_in_real_milliamperes(method):
    bits = wb.ber_per_bit(real_line(), method=method)
    mean, deviation = moments_ma(*decisions(0))
    np.testing.assert_allclose(bits.mean_ma, mean, rtol=2e-3)
    np.testing.assert_allclose(bits.std_ma, deviation, rtol=4 / np.sqrt(2 * 4000))


@cache
def counted():
    """The BER, and its relative standard error."""
    rng, runs = np.random.default_rng(15), 4000

    def noise(_, sigma):
        return sigma * rng.standard_normal((runs, 2 * SIZE), np.float32).view(np.complex64)

    samples = sampled(propagated(launched().astype(np.complex64), noise, STRONG_DB))
    flipped = (samples * np.roll(samples, 1, axis=1).conj()).real < 0
    by_run = np.mean(flipped != [digit == "1" for digit in PATTERN], axis=1)
    return by_run.mean(), by_run.std() / by_run.mean() / np.sqrt(runs)


@pytest.mark.long
@pytest.mark.parametrize("method", SIMULATING)
def test_simulations_against_a_count(method):
    expected, error = counted()
    found = ber(method, STRONG_DB, SAME_NOISE_WIDTH | {"numerics.precision": 0.05})
    assert found == pytest.approx(expected, rel=3 * np.hypot(error, 0.05 / 1.96))


@pytest.mark.long
def test_phase_aware_is_within_its_record_of_a_count():
    scenario = real_line(STRONG_DB, SAME_NOISE_WIDTH)
    needed_db = wb.required_osnr(scenario, counted()[0], method="phase-aware")
    assert needed_db == pytest.approx(wb.link_budget(scenario).osnr_db.iloc[-1], abs=0.3)


@pytest.mark.long
@pytest.mark.parametrize("method", ["linearized", "phase-aware", *STEADY])
def test_a_level_in_a_fibre_is_a_factor_on_its_gamma(method):
    def line(gain_db, factor):
        second = wb.Section(fibers=[fiber(40, 0.2, -3, 1.5 * factor)])
        link = wb.Link(fibers=[fiber(40, 0.2, 3, 1.5)], gain_db=gain_db, sections=[second])
        noise = wb.NoiseModel(loading="transmitter", polarizations=1)
        return real_line(changes={"link": link, "noise": noise})

    real, plain = (wb.ber_curve(s, 13, method=method) for s in (line(11, 1), line(None, 10**0.3)))
    assert real.ber[0] == pytest.approx(plain.ber[0], rel=2e-3, abs=0)


@pytest.mark.long
def test_auto_needs_the_osnr_that_the_simulation_needs():
    scenario = real_line(changes={"noise.polarizations": 2, "numerics.precision": 0.07})
    auto, counted = (wb.required_osnr(scenario, 1e-3, method=m) for m in ("auto", "monte-carlo"))
    assert auto == pytest.approx(counted, abs=0.15)
