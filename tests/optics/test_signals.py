import numpy as np
import pytest
from scipy import signal

from workbench.optics.filters import ElectricalFilter, gaussian_response
from workbench.optics.grid import Grid, to_time
from workbench.optics.patterns import complete_order, de_bruijn
from workbench.optics.pulses import Launch, launch_spectrum


@pytest.mark.parametrize(("alphabet", "order"), [(2, 1), (2, 5), (2, 8), (4, 1), (4, 3)])
def test_de_bruijn_holds_each_word_once(alphabet, order):
    pattern = de_bruijn(alphabet, order)
    words = {(pattern * 2)[i : i + order] for i in range(len(pattern))}
    assert len(words) == len(pattern) == alphabet**order
    assert complete_order(pattern, alphabet) == order


def test_the_time_grid_leaves_out_its_end_point():
    np.testing.assert_allclose(Grid(2, 2, 1.0).times_s, [0, 0.5, 1, 1.5])


@pytest.mark.parametrize(("pulse", "duty"), [("rz33", 1 / 3), ("rz50", 1 / 2), ("rz67", 2 / 3)])
def test_duty_cycles(pulse, duty):
    launch = Launch("ook", "0100", pulse, 1e9, 1e-3)
    power = np.abs(to_time(launch_spectrum(launch, launch.grid(600)))) ** 2
    assert power.mean() == pytest.approx(1e-3)
    assert np.arange(2400) @ power / power.sum() == pytest.approx(900)
    assert np.sum(power > power.max() / 2) / 600 == pytest.approx(duty, abs=0.003)


def test_the_transmit_filter_shapes_the_spectrum_and_keeps_the_power():
    plain, shaped = (Launch("ook", "0100", "rz50", 1e9, 1e-3, width) for width in (None, 2e9))
    before, after = (launch_spectrum(launch, plain.grid(16)) for launch in (plain, shaped))
    assert np.sum(np.abs(after) ** 2) == pytest.approx(1e-3)
    assert abs(after[4] / after[0]) ** 2 == pytest.approx(abs(before[4] / before[0]) ** 2 / 2)


@pytest.mark.parametrize("order", range(1, 11))
@pytest.mark.parametrize("family", ["bessel", "butterworth"])
def test_electrical_filters_against_scipy(family, order):
    b, a = (
        signal.bessel(order, 1, analog=True, norm="mag")
        if family == "bessel"
        else signal.butter(order, 1, analog=True)
    )
    x = np.linspace(-5, 5, 41)
    expected = signal.freqs(b, a, x)[1] * np.exp(1j * x * a[-2] / a[-1])
    np.testing.assert_allclose(
        ElectricalFilter(f"{family}{order}", 7e9).response(7e9 * x), expected, atol=1e-9
    )


def test_three_decibel_widths():
    assert gaussian_response(np.array([5.0]), 10, order=3) ** 2 == pytest.approx(0.5)
    assert abs(ElectricalFilter("gaussian", 5).response(np.array([5.0]))) ** 2 == pytest.approx(0.5)
