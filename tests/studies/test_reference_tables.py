import numpy as np
import pandas as pd
import pytest
from support import reference

import workbench as wb

TABLE = pd.concat([reference("optilux").assign(delta_rad=0.0), reference("linearized")])


@pytest.mark.parametrize(("tolerance", "allowed"), [(None, 0.02), (1e-3, 0.002)])
@pytest.mark.parametrize("name", TABLE.scenario.unique())
def test_every_row(name, tolerance, allowed):
    scenario = wb.Scenario.load(name)
    if tolerance:
        scenario.numerics.tolerance = tolerance
    for delta_rad, rows in TABLE[TABLE.scenario == name].groupby("delta_rad"):
        scenario.calibration.delta_rad = delta_rad
        curve = wb.ber_curve(scenario, rows.osnr_db)
        np.testing.assert_allclose(curve.ber, rows.ber, rtol=allowed)
        assert not [w for w in curve.attrs["warnings"] if "memory" in w or "tolerance" in w]


def test_error_estimate_covers_a_coarse_override():
    rows = TABLE[TABLE.scenario == "dpsk_5span_narrow"]
    scenario = wb.Scenario.load("dpsk_5span_narrow").updated({"numerics.step_km": 4})
    with pytest.warns(wb.WorkbenchWarning, match="above the tolerance") as _:
        curve = wb.ber_curve(scenario, rows.osnr_db)
    error = np.abs(np.log(curve.ber.to_numpy() / rows.ber.to_numpy()))
    assert error.max() > 0.005
    assert (error < curve.relative_error).all()


@pytest.mark.slow
def test_dense_solver_on_the_papers_first_system():
    rows = TABLE[TABLE.scenario == "dpsk_20span"]
    curve = wb.ber_curve(wb.Scenario.load("dpsk_20span"), rows.osnr_db, method="rk4ip")
    np.testing.assert_allclose(curve.ber, rows.ber, rtol=0.02)
