import numpy as np
import pytest
from browsing import (
    SERIES,
    jupyterlab,
    open_view,
    run_all_cells,
    type_into,
    wait_for_series,
    watched_page,
)
from playwright.sync_api import expect

import workbench as wb

expect.set_options(timeout=60_000)


pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def tour(browser, tmp_path_factory):
    with jupyterlab(tmp_path_factory.mktemp("lab")) as files:
        page = watched_page(browser, (1500, 1000))
        run_all_cells(page, f"{files}/01-tour.ipynb")
        yield page
        assert page.faults == []
        page.context.close()


def run_code(page, code):
    kernel = "window.jupyterapp.shell.currentWidget.sessionContext.session.kernel"
    reply = page.evaluate(
        f"code => {kernel}.requestExecute({{code}}).done.then(r => r.content)", code
    )
    assert reply["status"] == "ok", reply


def test_equations_and_plots_render_and_a_widget_changes_its_plot(tour):
    expect(tour.locator("mjx-container[display]").first).to_be_attached()
    expect(tour.locator(".jp-OutputArea canvas").first).to_be_attached()
    expect(tour.get_by_text("Javascript Error")).to_have_count(0)
    expect(
        tour.locator(".jp-RenderedText[data-mime-type*=stderr]", has_text="Traceback")
    ).to_have_count(0)
    before = tour.wait_for_function(f"({SERIES})('Your filter')").json_value()[1]
    readout = tour.locator(".widget-readout")
    readout.fill("13")
    readout.press("Enter")
    same_filter = tour.evaluate(SERIES, "13 GHz")[1]
    wait_for_series(tour, "Your filter", same_filter)
    assert before[-1] > 10 * same_filter[-1]


def test_the_dashboard_shares_its_scenario_with_the_notebook(tour):
    def library(spans):
        scenario = wb.Scenario.load("dpsk_20span").updated({"link.spans": spans})
        return wb.ber_curve(scenario, np.linspace(6, 20, 29), method="linearized").ber

    expect(tour.locator(".figure.ber small")).to_have_text("BER, Nonlinear link (auto)")
    type_into(tour, "link.spans", 4)
    wait_for_series(tour, "Linearized", library(4))
    run_code(tour, "assert scenario.link.spans == 4; scenario.link.spans = 2")
    wait_for_series(tour, "Linearized", library(2))
    expect(tour.locator(".link-spans input")).to_have_value("2")
    open_view(tour, "Signal")
    tour.wait_for_function(f"({SERIES})('Received')")
