"""A dashboard without a browser."""

import html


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


def on_top(dashboard):
    finished(dashboard)
    return html.unescape(dashboard._headline.object)
