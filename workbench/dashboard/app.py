"""The script for `panel serve`. It runs anew for each browser session."""

from workbench.dashboard.serving import session

session().servable(title="Fibre noise workbench")
