"""`calibrate`, on simulated measurements. Linear links have closed forms to hold it to."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import ROOT, computed_stages, matched, small_link

import workbench as wb
from workbench.cli import main
from workbench.studies.calibration.distance import spans_at, with_spans

FIGURE, GAMMA = "noise.noise_figure_db", "link.fibers.gamma_w_km"
TRANSCEIVER, PHI0 = "receiver.transceiver_snr_db", "calibration.phi0_rad"
POWER_OFFSET, OSNR_OFFSET = "calibration.power_offset_db", "calibration.osnr_offset_db"
PHOTON_J = 6.62607015e-34 * 299_792_458 / 1550e-9
POWERS_DBM = np.arange(-12.0, 3, 2)


def qpsk(gamma=0.0, channels=1, **link):
    fibre = wb.Fiber(length_km=100, gamma_w_km=gamma)
    return wb.Scenario(
        transmitter=wb.Transmitter(
            modulation="qpsk", symbol_rate_gbd=32, signal_polarizations=2, channels=channels
        ),
        link=wb.Link(**(link or {"spans": 4, "fibers": [fibre]})),
        noise=wb.NoiseModel(noise_figure_db=5),
    )


def section(length_km, gamma=1.3, **keys):
    return wb.Section(fibers=[wb.Fiber(length_km=length_km, gamma_w_km=gamma)], **keys)


def snr_by_hand(power_dbm, figure_db, transceiver_db=np.inf, spans=4):
    """For QPSK, Q² is the SNR too."""
    noise_w = spans * (10 ** (figure_db / 10) * 100 - 1) * PHOTON_J * 32e9
    return -10 * np.log10(noise_w / 10 ** (power_dbm / 10 - 3) + 10 ** (-transceiver_db / 10))


def scattered(scatter_db=0.1, transceiver_db=18):
    noise_db = np.random.default_rng(3).normal(0, scatter_db, len(POWERS_DBM))
    snr_db = snr_by_hand(POWERS_DBM, 6.5, transceiver_db) + noise_db
    return pd.DataFrame({"launch_power_dbm": POWERS_DBM, "snr_db": snr_db})


def by_gn(scenario, powers_dbm=(-4, -2, 0, 2, 4, 6), **options):
    table = wb.snr_curve(scenario, powers_dbm, method="gn", **options)
    return table[["launch_power_dbm", "channel", "snr_db"]]


@pytest.fixture(scope="module")
def fit():
    return wb.calibrate(qpsk(), scattered(), [FIGURE, TRANSCEIVER])


def scipy_fit(table):
    return optimize.curve_fit(snr_by_hand, table.launch_power_dbm, table.snr_db, [5, 20])


def test_values_and_correlation_are_those_of_an_independent_fit(fit):
    values, covariance = scipy_fit(scattered())
    np.testing.assert_allclose(list(fit.values.values()), values, atol=2e-3)
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert fit.correlations[FIGURE][TRANSCEIVER] == pytest.approx(correlation, abs=0.005)
    assert fit.warnings == []


def test_an_interval_ends_where_the_profile_has_risen_by_students_t():
    table = scattered(0.4, 24)
    low, high = wb.calibrate(qpsk(), table, [FIGURE, TRANSCEIVER]).intervals[TRANSCEIVER]

    def profile(snr_db):
        return optimize.minimize_scalar(
            lambda x: np.sum((snr_by_hand(POWERS_DBM, x, snr_db) - table.snr_db) ** 2), (5, 7)
        ).fun

    least = profile(scipy_fit(table)[0][1])
    rises = [np.sqrt((profile(end) / least - 1) * 6) for end in (low, high)]
    np.testing.assert_allclose(rises, stats.t.ppf(0.975, 6), rtol=0.03)


def test_left_out_points_are_those_of_fits_without_them(fit):
    table = scattered()
    expected = [snr_by_hand(POWERS_DBM[i], *scipy_fit(table.drop(i))[0]) for i in table.index]
    np.testing.assert_allclose(fit.residuals.left_out_db, expected, atol=3e-3)
    assert fit.left_out_rms_db == pytest.approx(
        np.sqrt(np.mean((table.snr_db - expected) ** 2)), 0.02
    )


def test_bands_are_those_of_the_delta_method(fit):
    values, covariance = scipy_fit(scattered())
    slopes = optimize.approx_fprime(values, lambda x: snr_by_hand(5, *x, spans=8), 1e-6)
    variance, t = slopes @ covariance @ slopes, stats.t.ppf(0.975, 6)
    (row,) = fit.predict(5, distance_km=800, quantity="q_db").itertuples()
    assert row.model_db == pytest.approx(snr_by_hand(5, *values, spans=8), abs=2e-3)
    assert row.model_high_db - row.model_db == pytest.approx(t * variance**0.5, rel=0.02)
    wider = t * (variance + fit.rms_db**2 * 8 / 6) ** 0.5
    assert row.model_db - row.low_db == pytest.approx(wider, rel=0.02)
    assert row.ber == pytest.approx(stats.norm.sf(10 ** (row.model_db / 20)))


def test_the_saved_scenario_gives_the_fit_and_says_what_was_fitted(fit):
    saved = wb.Scenario.from_toml(fit.scenario.to_toml())
    np.testing.assert_allclose(wb.snr_curve(saved, POWERS_DBM).snr_db, fit.residuals.model_db)
    assert "8 points of SNR against launch power" in saved.calibration.note
    assert f"{FIGURE} = {fit.values[FIGURE]:.4g}" in saved.calibration.note


@pytest.mark.long
def test_the_chart_has_the_points_and_the_band(fit):
    data = wb.calibration_chart(fit).data.set_index("series")
    np.testing.assert_allclose(data.loc["Measured", "SNR (dB)"], scattered().snr_db)
    first, band = data.loc["Calibrated"].iloc[0], fit.predict(POWERS_DBM[0]).iloc[0]
    assert (first.low, first.high) == pytest.approx((band.low_db, band.high_db))


@pytest.mark.parametrize(
    "values",
    [
        {"q_db": lambda x: x},
        {"ber": lambda x: stats.norm.sf(10 ** (x / 20))},
        {"snr_01nm_db": lambda x: x + 10 * np.log10(32 / 12.5)},
    ],
    ids=lambda values: next(iter(values)),
)
@pytest.mark.parametrize("axis", ["spans", "distance_km"])
def test_every_quantity_against_distance_in_a_loop(axis, values):
    spans = np.array([2, 4, 9, 30])
    snr_db = snr_by_hand(0, 6.5, spans=spans)
    table = pd.DataFrame({axis: spans * (1 if axis == "spans" else 100)})
    table = table.assign(**{key: of(snr_db) for key, of in values.items()})
    assert wb.calibrate(qpsk(), table, FIGURE).values[FIGURE] == pytest.approx(6.5, abs=1e-3)


def test_a_loop_of_unequal_spans_is_cut_at_a_spans_end():
    roadm = wb.Section(spans=1, inline_filter_loss_db=6)
    line = qpsk(sections=[section(50, spans=2), roadm, section(80)])
    assert spans_at(line, [0, 50, 100, 180, 281, 540]) == {
        0: 0,
        50: 1,
        100: 2,
        180: 3,
        281: 5,
        540: 9,
    }
    runs = [(len(s.fibers), s.spans) for s in with_spans(line, 5).link.sections]
    assert runs == [(1, 2), (0, 1), (1, 1), (1, 2), (0, 1)]
    with pytest.raises(wb.InputError, match=r"250 km is not a whole number.*230 and 280 km"):
        spans_at(line, [100, 250])


def test_distance_keeps_the_power_and_may_leave_out_the_spools():
    line = small_link()
    assert spans_at(line, [100, 150]) == {100: 2, 150: 3}
    assert spans_at(line, [107, 160.5]) == {107: 2, 160.5: 3}
    assert wb.link_profile(with_spans(line, 6)).nonlinear_phase_rad.iloc[-1] == pytest.approx(1.5)


def test_one_key_stands_for_every_fibre_and_every_amplifier():
    def line(factor, more_db):
        sections = [
            section(60, 2 * factor, noise_figure_db=7 + more_db),
            section(90, factor, spans=3, noise_figure_db=5 + more_db),
            section(80, factor),
        ]
        return qpsk(channels=3, sections=sections).updated({FIGURE: 4 + more_db})

    table = by_gn(line(1.4, 1.5), [-3, 1, 5], channel=[1, 2])
    fit = wb.calibrate(line(1, 0), table, [FIGURE, GAMMA], method="gn")
    assert fit.values == pytest.approx({FIGURE: 6.5, GAMMA: 1.4}, abs=2e-3)
    first = fit.scenario.link.sections[0]
    assert (first.noise_figure_db, first.fibers[0].gamma_w_km) == pytest.approx(
        (8.5, 2.8), abs=4e-3
    )
    assert fit.scenario.numerics.method == "gn"
    again = fit.predict(5, channel=1, scenario=fit.scenario)
    assert again.model_db[0] == pytest.approx(table.snr_db.iloc[-2], abs=2e-3)


@pytest.mark.parametrize(
    "more", [{"transmitter.osnr_db": 30}, {"link.output_power_dbm": 1}, {POWER_OFFSET: 1}]
)
def test_each_power_is_the_one_of_snr_curve(more):
    scenario = qpsk(1.3).updated(more)
    fit = wb.calibrate(scenario, by_gn(scenario.updated({FIGURE: 6})), FIGURE, method="gn")
    assert fit.rms_db < 1e-4


def test_keys_that_cannot_be_told_apart_are_named():
    table = by_gn(qpsk(1.6).updated({FIGURE: 6, TRANSCEIVER: 22}))
    with pytest.warns(
        wb.WorkbenchWarning, match=f"cannot tell {FIGURE}, {GAMMA} and {POWER_OFFSET}"
    ):
        fit = wb.calibrate(
            qpsk(1.3), table, [POWER_OFFSET, FIGURE, GAMMA, TRANSCEIVER], method="gn"
        )
    assert fit.intervals[FIGURE] == (0, 50)
    assert fit.correlations[FIGURE][POWER_OFFSET] == pytest.approx(1, abs=1e-4)
    assert fit.intervals[TRANSCEIVER] == pytest.approx((22, 22), abs=0.05)
    assert np.isfinite(fit.predict(3).high_db[0])


def test_a_held_key_does_not_spoil_the_fit_or_hide_what_it_leaves_open():
    """The transmitter's noise alone cannot make up for a transceiver that starts too noisy."""
    fit = wb.calibrate(qpsk(), scattered(0, 24), [FIGURE, "transmitter.osnr_db", TRANSCEIVER])
    assert fit.warning_kinds == ["inseparable"]
    assert fit.rms_db < 1e-3
    fit = wb.calibrate(qpsk(), scattered(), [FIGURE, "link.output_loss_db"])
    assert np.isfinite(fit.predict(spans=8).high_db[0])
    unamplified = qpsk().updated(
        {"link.spans": 1, "link.booster": True, "link.booster_gain_db": 30}
    )
    assert np.isinf(fit.predict(scenario=unamplified).high_db[0])


def test_a_key_without_effect_is_named_and_left_unset():
    keys = [FIGURE, "receiver.optical_bandwidth_ghz"]
    fit = wb.calibrate(qpsk(), scattered(0.01, np.inf), keys)
    assert fit.warning_kinds == ["no effect"]
    assert "acts only with direct detection" in fit.warnings[0]
    assert fit.scenario.receiver.optical_bandwidth_ghz is None
    with pytest.raises(wb.InputError, match="nothing to fit"):
        wb.calibrate(qpsk(), scattered(), keys[1])


@pytest.mark.parametrize(
    ("figure_db", "keys", "kinds"),
    [
        (2, [FIGURE], ["unphysical"]),
        (7, {FIGURE: (4, 6.8)}, ["at limit", "pattern"]),
        (7, {FIGURE: (4, 6)}, ["at limit", "poor fit"]),
    ],
)
def test_doubtful_values_are_named(figure_db, keys, kinds):
    powers_dbm = np.arange(-9, 1.0)
    table = pd.DataFrame(
        {"launch_power_dbm": powers_dbm, "snr_db": snr_by_hand(powers_dbm, figure_db)}
    )
    assert wb.calibrate(qpsk(), table, keys).warning_kinds == kinds


def test_a_transceiver_that_adds_nothing_is_bounded_from_below():
    fit = wb.calibrate(qpsk(), scattered(0.1, np.inf), [FIGURE, TRANSCEIVER])
    assert 28 < fit.intervals[TRANSCEIVER][0] < 60
    assert fit.intervals[TRANSCEIVER][1] == pytest.approx(100)
    assert set(fit.warning_kinds) & {"at limit", "undetermined"}


def test_curves_with_the_same_conditions_are_named():
    table = pd.concat([scattered().assign(curve=name) for name in ("plain", "learned")])
    assert (
        "'plain' and 'learned' are fitted as one" in wb.calibrate(qpsk(), table, FIGURE).warnings[0]
    )


def test_direct_detection_with_bounds_and_counts():
    """The ideal DPSK receiver has a BER of exp(-OSNR)/2 at 25 GBd."""
    osnr_db = np.array([8.0, 9, 10, 11, 16, 17])
    ber = np.exp(-(10 ** ((osnr_db - 1.2) / 10))) / 2
    ber[0] *= 2  # of a few errors, so that it weighs little
    ber[4:] = 1e-9, 0
    errors = [1, 1e6, 1e6, 1e6, 0, 0]
    table = pd.DataFrame({"osnr_db": osnr_db, "ber": ber, "errors": errors})
    fit = wb.calibrate(matched(), table.assign(upper_bound=table.errors == 0), OSNR_OFFSET)
    assert fit.values[OSNR_OFFSET] == pytest.approx(1.2, abs=0.005)
    assert wb.calibration_chart(fit, ber=True).data.BER.max() == pytest.approx(ber[0])


@pytest.mark.long
def test_phi0_agrees_with_its_own_fit_and_a_second_curve_fixes_the_offset():
    true = {PHI0: 0.45, OSNR_OFFSET: 1.0}
    scenarios = [
        small_link(),
        small_link().updated({"transmitter.launch_power_mw": 1, "link.spans": 0}),
    ]
    tables = [wb.ber_curve(s.updated(true), [9, 12, 15])[["osnr_db", "ber"]] for s in scenarios]
    fit = wb.calibrate(scenarios, tables, list(true))
    assert fit.values == pytest.approx(true, abs=2e-3)
    other = wb.fit_calibration(scenarios, tables, fit_offset=True)
    assert fit.values[PHI0] == pytest.approx(other.phi0_rad, abs=2e-3)
    assert len(set(fit.warning_kinds)) == len(fit.warnings)


@pytest.mark.long
def test_a_second_minimum_is_named():
    """With random data, the sign of an interferometer's phase error does not show."""
    key = "receiver.phase_error_rad"
    table = wb.ber_curve(matched().updated({key: 0.3}), [8, 10, 12])[["osnr_db", "ber"]]
    fit = wb.calibrate(matched(), table, key)
    assert abs(fit.values[key]) == pytest.approx(0.3, abs=2e-3)
    assert "second minimum" in fit.warning_kinds


@pytest.mark.long
def test_a_slow_method_corrects_the_quick_one():
    link = small_link({"transmitter.nonlinear_phase_rad": 1.2, "noise.loading": "transmitter"})
    true = link.updated({OSNR_OFFSET: 0.7})
    table = wb.ber_curve(true, [11, 14], method="phase-aware")[["osnr_db", "ber"]]
    fit = wb.calibrate(link, table, OSNR_OFFSET, method="phase-aware")
    assert fit.values[OSNR_OFFSET] == pytest.approx(0.7, abs=0.02)
    assert abs(wb.calibrate(link, table, OSNR_OFFSET).values[OSNR_OFFSET] - 0.7) > 0.05


@pytest.mark.long
def test_egn_stands_in_for_auto_and_integrates_once():
    true = qpsk(1.6).updated({FIGURE: 6, TRANSCEIVER: 22})
    table = wb.snr_curve(true, [-3, 0, 3, 6, 10], method="egn")[["launch_power_dbm", "ber"]]
    with computed_stages() as stages:
        fit = wb.calibrate(qpsk(1.3), table, [FIGURE, GAMMA, TRANSCEIVER])
    assert stages == set()
    assert list(fit.values.values()) == pytest.approx([6, 1.6, 22], abs=0.01)
    assert sum("egn stands in for auto" in text for text in fit.warnings) == 1


@pytest.mark.parametrize(
    ("keys", "change", "options", "message"),
    [
        ([], {}, {}, "from 1 to 8 dotted names"),
        ("noise.noise_figur_db", {}, {}, "Did you mean noise_figure_db"),
        ("gamma_w_km", {}, {}, "link.fibers.gamma_w_km is every fibre's"),
        ("link.spans", {}, {}, "not a continuous number"),
        ("numerics.tolerance", {}, {}, "belongs to the solver"),
        ([FIGURE, "noise.amplifier_nsp"], {}, {}, "set the same thing"),
        ([FIGURE, FIGURE], {}, {}, "set the same thing"),
        ({FIGURE: (7, 4)}, {}, {}, "must rise"),
        ({FIGURE: 5}, {}, {}, r"must be \(low, high\)"),
        ("receiver.threshold_ma", {}, {}, "is unset"),
        (FIGURE, {}, {"method": "monte-carlo"}, "counts errors"),
        (FIGURE, {}, {"confidence": 95}, "confidence"),
        (FIGURE, {"snr_db": "high"}, {}, "numbers alone"),
        (FIGURE, {"snr_db": np.nan}, {}, "row 1 .* has no BER"),
        (FIGURE, {"ber": 0.6}, {}, "below 0.5"),
        (FIGURE, {"channel": 0}, {}, "channel must be"),
        (FIGURE, {"distance_km": 250}, {}, "200 and 300 km"),
        (FIGURE, {"upper_bound": True}, {}, "at least 2 points"),
    ],
)
def test_refusals(keys, change, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.calibrate(qpsk(), scattered().assign(**change), keys, **options)


def test_direct_detection_has_no_snr():
    with pytest.raises(wb.InputError, match="an SNR belongs to coherent formats"):
        wb.calibrate(matched(), scattered(), OSNR_OFFSET)


@pytest.mark.parametrize("as_json", [False, True])
def test_the_command_fits_keys_and_saves(as_json, tmp_path, capsys):
    line, data, out = (str(tmp_path / name) for name in ("line.toml", "run.csv", "out.toml"))
    qpsk().save(line)
    both = [scattered(0).assign(Model="a"), scattered(1).assign(Model="b")]
    pd.concat(both).to_csv(data, index=False)
    arguments = ["fit", line, data, "--where", "Model=a", "--keys", f"{FIGURE}=3:9", TRANSCEIVER]
    assert main([*arguments, "--out", out, *["--json"] * as_json]) == 0
    printed, saved = capsys.readouterr().out, wb.Scenario.load(out)
    assert saved.noise.noise_figure_db == pytest.approx(6.5, abs=1e-3)
    assert "from run.csv" in saved.calibration.note
    if as_json:
        assert json.loads(printed)["values"][TRANSCEIVER] == pytest.approx(18, abs=2e-3)
    else:
        assert f"{TRANSCEIVER} = 18 (" in printed


def coverage(case, fits):
    script = runpy.run_path(str(ROOT / "benchmarks" / "fit_coverage.py"))
    return script["coverage"](*script["CASES"][case], fits)


@pytest.mark.long
def test_intervals_cover_in_a_few_fits():
    assert coverage(0, 10).min() >= 7  # at 95 %, fewer has a chance of 0.001


@pytest.mark.slow
@pytest.mark.parametrize("case", [0, 1])
def test_intervals_cover_in_nine_of_ten_fits(case):
    assert coverage(case, 200).min() >= 180
