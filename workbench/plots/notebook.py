"""Plots and controls in a notebook, with no network."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import ipywidgets
from bokeh.io import show
from IPython.display import display

from ..errors import InputError, quiet
from .model import Plot
from .screen import View

# Set while notebooks run for a page that has no Python behind it.
STATIC_VARIABLE = "WORKBENCH_STATIC"
_HEIGHT = 380


@cache
def load_libraries() -> None:
    """Put Bokeh's scripts into the notebook, once for each kernel."""
    from bokeh.io import output_notebook
    from bokeh.resources import INLINE

    output_notebook(INLINE, hide_banner=True)


def display_plot(plot: Plot) -> None:
    load_libraries()
    show(View(plot, _HEIGHT).layout)


def interact(function: Callable[..., Plot], **controls: Any) -> None:
    """Show ipywidgets `controls`, and the plot that `function` makes from their values.

    The plot keeps its place and takes new data as a control moves. A bad value gets a message
    under it. Warnings are not repeated at every move.
    """
    from jupyter_bokeh import BokehModel

    def plot() -> Plot:
        with quiet():
            return function(**{name: control.value for name, control in controls.items()})

    load_libraries()
    view = View(plot(), _HEIGHT)
    for control in controls.values():
        control.style.description_width = "initial"
        control.layout.min_width = "28em"
    if os.environ.get(STATIC_VARIABLE):
        settings = ", ".join(f"{c.description or name} = {c.value}" for name, c in controls.items())
        print(f"In JupyterLab a control changes this plot. Here: {settings}.")
        return show(view.layout)
    message = ipywidgets.Label()
    box = ipywidgets.VBox([*controls.values(), BokehModel(view.layout), message])

    def redraw(_change: object) -> None:
        nonlocal view
        try:
            new, message.value = plot(), ""
        except InputError as error:
            message.value = f"The plot is not updated: {error}"
            return
        if view.accepts(new):
            view.update(new)
            return
        view, old = View(new, _HEIGHT), box.children[-2]
        box.children = (*controls.values(), BokehModel(view.layout), message)
        old.close()

    for control in controls.values():
        control.observe(redraw, names="value")
    display(box)
