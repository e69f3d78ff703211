import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import small_link

import workbench as wb

OSNR_DB = np.arange(9.0, 19)


def loaded(changes=None):
    base = {"noise.loading": "transmitter", "noise.input_filter_ghz": 375}
    return small_link(base | {"transmitter.nonlinear_phase_rad": 0.9} | (changes or {}))


def simulated(scenario, phi0_rad, decades=0.0, seed=0, osnr_db=OSNR_DB):
    curve = wb.ber_curve(scenario.updated({"calibration.phi0_rad": phi0_rad}), osnr_db)
    scatter = 10 ** np.random.default_rng(seed).normal(0, decades, len(curve))
    return pd.DataFrame({"osnr_db": curve.osnr_db, "ber": curve.ber * scatter})


def test_the_three_forms():
    def delta(form, changes=None):
        scenario = loaded(
            {"calibration.phi0_rad": 0.31, "calibration.form": form} | (changes or {})
        )
        return wb.ber_curve(scenario, 12).delta_rad[0]

    osnr = 10**1.2 * 25 / 375
    assert delta("arctan") == pytest.approx(0.31 - np.pi / 2 + np.arctan(np.sqrt(osnr)))
    assert (
        delta("sqrt") == delta("inline") == pytest.approx(0.31 - np.sqrt(2) * 0.9 / np.sqrt(osnr))
    )
    # d_phi_2c, for K = 2 spans and K + 1 equal amplifiers
    changes = {"noise.loading": "amplifiers", "link.booster": True, "link.inline_filter_ghz": 625}
    each_over_power = 625 / (3 * 25 * 10**1.2)
    variance = 2 * each_over_power * 2 / 3 * (1 + 1 / 2) * (1 + 1 / 4) * 0.9**2
    assert delta("inline", changes) == pytest.approx(0.31 - np.sqrt(variance))


def test_the_default_reading_against_an_independent_implementation():
    scenario = wb.Scenario.load("dpsk_5span_loaded").updated({"calibration.phi0_rad": 0.31})
    np.testing.assert_allclose(
        wb.ber_curve(scenario, [8, 10, 12]).ber, [3.3e-2, 8.9e-3, 9.1e-4], rtol=0.02
    )


def test_no_kerr_effect_means_no_shift_and_an_offset_moves_the_curve():
    plain = wb.Scenario.load("linear_dpsk")
    changed = plain.updated({"calibration.phi0_rad": 0.4, "calibration.osnr_offset_db": 1.5})
    np.testing.assert_allclose(wb.ber_curve(changed, 11.5).ber, wb.ber_curve(plain, 10).ber)


@pytest.mark.parametrize("phi0_rad", [0.1, 0.31, 0.9])
def test_the_fit_recovers_phi0(phi0_rad):
    fit = wb.fit_calibration(loaded(), simulated(loaded(), phi0_rad, 0.03))
    assert fit.phi0_rad == pytest.approx(phi0_rad, abs=0.01)
    assert not fit.ambiguous
    assert np.sqrt(np.mean(fit.residuals.residual_decades**2)) == pytest.approx(
        fit.rms_decades, abs=2e-3
    )
    np.testing.assert_allclose(
        wb.ber_curve(fit.applied_to(loaded()), OSNR_DB).ber, fit.residuals.model_ber
    )


@pytest.mark.parametrize(
    ("trials", "fit_offset"),
    [
        (100, False),
        pytest.param(1000, False, marks=pytest.mark.slow),
        pytest.param(400, True, marks=pytest.mark.slow),
    ],
)
@pytest.mark.long
def test_the_interval_covers_at_its_stated_rate(trials, fit_offset):
    scenario, covered = loaded(), 0
    for seed in range(trials):
        fit = wb.fit_calibration(
            scenario, simulated(scenario, 0.31, 0.1, seed), fit_offset=fit_offset
        )
        kept = [fit, fit.second] if fit.ambiguous else [fit]
        covered += any(s.phi0_interval_rad[0] < 0.31 < s.phi0_interval_rad[1] for s in kept)
    print(f"covered {covered} of {trials}")
    assert stats.binomtest(covered, trials, 0.95).pvalue > 0.01


def test_a_narrow_range_cannot_tell_the_two_minima_apart():
    points = simulated(loaded(), 0.31, 0.1, osnr_db=[12, 12.02, 12.04, 12.06])
    with pytest.warns(wb.WorkbenchWarning, match="cannot tell"):
        fit = wb.fit_calibration(loaded(), points)
    mirror_rad = 2 * np.arctan(1 / np.sqrt(10**1.203 / 15)) - 0.31
    assert fit.ambiguous
    assert sorted([fit.phi0_rad, fit.second.phi0_rad]) == pytest.approx(
        [0.31, mirror_rad], abs=0.08
    )


def test_a_back_to_back_curve_fixes_the_offset():
    scenarios = [loaded(), loaded({"transmitter.launch_power_mw": 1, "link.spans": 0})]
    real = [s.updated({"calibration.osnr_offset_db": 1.2}) for s in scenarios]
    fit = wb.fit_calibration(scenarios, [simulated(s, 0.31, 0.02) for s in real], fit_offset=True)
    assert (fit.phi0_rad, fit.osnr_offset_db) == pytest.approx((0.31, 1.2), abs=0.01)
    assert np.ptp(fit.osnr_offset_interval_db) < 0.02


def test_an_upper_bound_counts_only_when_it_is_exceeded():
    points = simulated(loaded(), 0.31, 0.05, osnr_db=OSNR_DB[:5]).assign(upper_bound=False)

    def with_bound(level):
        bound = pd.DataFrame({"osnr_db": [14], "ber": [level], "upper_bound": [True]})
        return wb.fit_calibration(loaded(), pd.concat([points, bound])).phi0_rad

    plain = wb.fit_calibration(loaded(), points).phi0_rad
    assert [with_bound(1e-2), with_bound(np.nan)] == pytest.approx([plain, plain], abs=2e-4)
    assert with_bound(1e-9) > plain + 0.02


@pytest.mark.parametrize(
    ("changes", "rows", "message"),
    [
        ({}, 1, "at least 2 points"),
        ({"transmitter.modulation": "ook"}, 5, "OOK"),
        ({"transmitter.launch_power_mw": 1, "link.spans": 0}, 5, "no Kerr effect"),
    ],
)
def test_fits_that_cannot_be_made(changes, rows, message):
    with pytest.raises(wb.InputError, match=message):
        wb.fit_calibration(loaded(changes), simulated(loaded(), 0.3)[:rows])
