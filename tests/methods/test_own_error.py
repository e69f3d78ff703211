"""The trust check of methods that simplify the linearized model."""

import numpy as np
import pytest
from scipy.stats import norm
from support import matched

import workbench as wb


def test_the_gaussian_tail_counts_its_own_error():
    """Matched DPSK has a BER of ½ exp(-ρ), and a current of mean ρ and variance ρ + ½."""
    osnr_db = np.array([8.0, 11.0, 14.0])
    rho = 10 ** (osnr_db / 10)  # at 25 GBd
    rho_for_that_ber = -np.log(2 * norm.sf(rho / np.sqrt(rho + 0.5)))
    curve = wb.ber_curve(matched(), osnr_db, method="gaussian-q")
    np.testing.assert_allclose(
        curve.model_error_db, 10 * np.log10(rho / rho_for_that_ber), atol=0.02
    )
    assert not curve.trusted.any()


@pytest.mark.parametrize("study", [wb.ber_curve, wb.ber_per_bit, wb.current_pdf])
def test_a_gaussian_tail_on_a_linear_link_is_warned_of(study):
    with pytest.warns(wb.WorkbenchWarning, match="Gaussian fit"):
        study(wb.Scenario.load("linear_dpsk"), 14, method="gaussian-q")


def test_white_noise_is_warned_of_only_where_it_is_wrong():
    for name, kinds in (("linear_dpsk", 0), ("dpsk_20span", 1)):
        texts = wb.ber_curve(wb.Scenario.load(name), 14, method="white").attrs["warnings"]
        assert sum("a simplification" in text for text in texts) == kinds
