import numpy as np
import pytest
from phase_noise import phase_noise_ber, single_mode_link
from scipy import stats
from support import matched, reference, small_link

import workbench as wb


def sample(scenario, osnr_db, method="rare-event", **numerics):
    changes = {f"numerics.{key}": value for key, value in ({"precision": 0.15} | numerics).items()}
    return wb.ber_curve(scenario.updated(changes), osnr_db, method=method).iloc[0]


def log_sigma(point):
    return np.log(point.ber_high / point.ber_low) / 3.92


@pytest.mark.parametrize(
    "name", ["linear_dpsk_200ps", "linear_dpsk_polarizer", "linear_dqpsk", "linear_ook"]
)
def test_linear_links_at_1e_12(name):
    scenario = wb.Scenario.load(name)
    point = sample(scenario, wb.required_osnr(scenario, 1e-12))
    assert abs(np.log(point.ber / 1e-12)) < 3.5 * log_sigma(point) < 0.3


@pytest.mark.parametrize("osnr_db", [16, 26])
def test_thermal_noise(osnr_db):
    scenario = wb.Scenario.load("linear_dpsk").updated({"receiver.thermal_noise_pa_rthz": 1000})
    point, exact = sample(scenario, osnr_db), wb.ber_curve(scenario, osnr_db).ber[0]
    assert abs(np.log(point.ber / exact)) < 3.5 * log_sigma(point) < 0.3


@pytest.mark.long
def test_a_ber_below_the_range_of_a_float():
    point = sample(matched(), 29, precision=0.3)
    assert point.log10_ber == pytest.approx(np.log10(0.5) - 10**2.9 / np.log(10), abs=0.2)


def test_against_the_reference_count():
    row = reference("nonlinear").iloc[2]
    point = sample(wb.Scenario.load(row.scenario), row.osnr_db)
    sigma = np.hypot(log_sigma(point), row.standard_error / row.ber)
    assert abs(np.log(point.ber / row.ber)) < 3 * sigma + 0.05


@pytest.mark.parametrize(
    ("changes", "osnr_db"),
    [
        ({"noise.polarizations": 2}, 8),
        ({"transmitter.modulation": "dqpsk", "transmitter.de_bruijn_order": 2}, 13),
        ({"transmitter.modulation": "ook", "receiver.thermal_noise_pa_rthz": 4000}, 10),
    ],
    ids=["dpsk", "dqpsk", "ook"],
)
def test_against_counting(changes, osnr_db):
    points = [
        sample(small_link(changes), osnr_db, method) for method in ("rare-event", "monte-carlo")
    ]
    assert abs(np.log(points[0].ber / points[1].ber)) < 3.5 * np.hypot(*map(log_sigma, points))


@pytest.mark.long
def test_the_interval_covers_an_exact_nonlinear_result_over_40_seeds():
    exact = phase_noise_ber(38, 0.8, 5)
    points = [
        sample(single_mode_link(0.8), 10 * np.log10(38), seed=seed, precision=0.3)
        for seed in range(40)
    ]
    covered = sum(point.ber_low < exact < point.ber_high for point in points)
    print(f"BER {exact:.3e}: covered {covered} of 40")
    assert exact < 1e-9
    assert stats.binomtest(covered, 40, 0.95).pvalue > 0.01
    assert np.mean([point.ber for point in points]) == pytest.approx(exact, rel=0.06, abs=0)


@pytest.mark.long
def test_ook_is_simulated_at_the_best_threshold_of_the_full_equation():
    scenario = small_link({"transmitter.modulation": "ook", "noise.loading": "transmitter"})
    scenario = scenario.updated({f"link.fibers[{i}].dispersion_ps_nm_km": 0 for i in (0, 1)})
    best = sample(scenario, 16)
    for threshold_ma in (
        0.92 * best.threshold_ma,
        1.08 * best.threshold_ma,
        wb.ber_curve(scenario, 16).threshold_ma[0],
    ):
        assert sample(scenario.updated({"receiver.threshold_ma": threshold_ma}), 16).ber > best.ber
