"""With no optical noise the current is Gaussian, and the BER is ½ erfc(I/σ√2)."""

import numpy as np
import pytest
from scipy.stats import norm

import workbench as wb
from workbench.cli import main
from workbench.methods.table import METHODS

WIDTH_HZ, DENSITY_A = 10e9, 3e-9
SIGMA_A = DENSITY_A * np.sqrt(WIDTH_HZ * np.sqrt(np.pi / np.log(16)))  # a Gaussian filter


def steady_carrier(spans):
    """1 mW gives 1 mA, and the Kerr effect only turns a steady carrier as a whole."""
    return wb.Scenario(
        transmitter=wb.Transmitter(pattern="0", pulse="nrz"),
        link=wb.Link(fibers=[wb.Fiber()] * spans),
        receiver=wb.Receiver(
            electrical_filter="gaussian",
            electrical_bandwidth_ghz=WIDTH_HZ / 1e9,
            thermal_noise_pa_rthz=DENSITY_A * 1e12,
        ),
    )


@pytest.mark.long
@pytest.mark.parametrize("spans", [0, 1])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_closed_form(method, spans):
    row = wb.ber_curve(steady_carrier(spans), method=method).iloc[0]
    assert row.osnr_db == np.inf
    allowed = 1e-3 if METHODS[method].repeatable else 0.2
    assert row.ber == pytest.approx(norm.sf(1e-3 / SIGMA_A), rel=allowed)


def test_an_osnr_offset_has_nothing_to_act_on():
    curve = wb.ber_curve(steady_carrier(0).updated({"calibration.osnr_offset_db": 2}))
    assert curve.ber[0] == pytest.approx(norm.sf(1e-3 / SIGMA_A), rel=1e-3)
    assert any("osnr_offset_db has no effect" in text for text in curve.attrs["warnings"])


def test_the_command_prints_it(tmp_path, capsys):
    steady_carrier(0).save(tmp_path / "thermal.toml")
    assert main(["ber", str(tmp_path / "thermal.toml")]) == 0
    osnr_db, ber = capsys.readouterr().out.splitlines()[-1].split()[:2]
    assert (osnr_db, float(ber)) == ("inf", pytest.approx(norm.sf(1e-3 / SIGMA_A), rel=1e-3))


@pytest.mark.parametrize("study", [wb.osnr_table, wb.noise_covariance, wb.spectrum])
def test_questions_about_the_optical_noise_are_refused(study):
    with pytest.raises(wb.InputError, match="no optical noise"):
        study(steady_carrier(0))
