"""A dashboard without a browser."""

import html

import numpy as np

import workbench as wb


def finished(dashboard):
    """The status strip, once the work that is under way has ended."""
    runners = [view.background.runner for view in dashboard._views.values() if view.background]
    for runner in (dashboard._runner, *runners, dashboard._runner):
        if runner.thread is not None:
            runner.thread.join()
    return dashboard._strip.object


def opened(dashboard, view):
    dashboard._session.settings.view = view
    assert "strip done" in finished(dashboard), view
    return dashboard._views[view]


def series(slot):
    plot = slot.drawing.plot
    return {each.label: (np.asarray(each.x), np.asarray(each.y)) for each in plot.series}


def only(slot):
    (found,) = series(slot).values()
    return found


def small_comb(changes=None):
    """Quick to simulate."""
    usual = {"link.spans": 2, "transmitter.channels": 3, "noise.noise_figure_db": 12}
    return wb.Scenario.load("16qam_comb").updated(usual | (changes or {}))


def on_top(dashboard):
    finished(dashboard)
    return html.unescape(dashboard._headline.object)
