"""A control for one parameter of a model."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param

from ..errors import InputError
from ..files.cells import number
from .jobs import dispatcher
from .style import FIELD_CSS, SLIDER_CSS, error_html, text


def shown(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:.10g}"


def parsed(typed: str | None) -> Any:
    """The number in a text, or else the text, for the model to refuse by name."""
    return typed if typed is None or number(typed) is None else number(typed)


class Field:
    """Hands each new value to `apply`. If that refuses it, says why and shows the last good one.

    Numbers are typed as text, so that the model's own check answers for anything typed.
    """

    def __init__(
        self,
        name: str,
        parameter: Any,
        apply: Callable[[Any], object],
        *,
        slider: tuple[float, float, float] | None = None,
        labels: Mapping[str, str] | None = None,
        width: int | None = None,
        field_width: int = 96,
        message: Any = None,
    ) -> None:
        self._apply, self._parameter, self._showing = apply, parameter, False
        self._dispatch = dispatcher()
        self._last: tuple[Any, Any] | None = None
        self.message = text(visible=False, margin=(0, 10, 4, 10)) if message is None else message
        css_class = name.replace(".", "-")
        look: dict[str, Any] = {
            "label": parameter.label,
            "css_classes": [css_class],
            "stylesheets": [FIELD_CSS],
        }
        look |= (
            {"width": width, "margin": (2, 12, 2, 0), "align": "center"}
            if width
            else {"sizing_mode": "stretch_width", "margin": (2, 10)}
        )
        if isinstance(parameter, param.Boolean):
            self.widget: Any = pn.widgets.Checkbox(**look)
        else:
            look |= {"description": parameter.doc, "styles": {"--field-width": f"{field_width}px"}}
            if isinstance(parameter, param.Selector):
                options = {(labels or {}).get(value, value): value for value in parameter.objects}
                self.widget = pn.widgets.Select(options=options, **look)
            else:
                self.widget = pn.widgets.TextInput(max_length=2000, **look)
        self.widget._debounce = 0  # Panel would wait 50 ms for more changes, which do not come
        self.widget.param.watch(self._changed, "value")
        self.slider: Any = None
        if slider is not None:
            start, end, step = slider
            self.slider = pn.widgets.FloatSlider(
                start=start,
                end=end,
                step=step,
                value=start,
                show_value=False,
                sizing_mode="stretch_width",
                margin=(1, 10, 3, 10),
                css_classes=[f"{css_class}-slider"],
                stylesheets=[SLIDER_CSS],
            )
            self.slider.param.watch(self._changed, "value")

    @property
    def parts(self) -> list[Any]:
        return [part for part in (self.widget, self.slider, self.message) if part is not None]

    def _changed(self, event: Any) -> None:
        if self._showing:
            return
        value = round(event.new, 9) if event.obj is self.slider else event.new
        if event.obj is not self.slider and isinstance(self.widget, pn.widgets.TextInput):
            value = value.strip() or None
            value = parsed(value) if isinstance(self._parameter, param.Number) else value
        try:
            self._apply(value)
            self.message.visible = False
        except InputError as error:
            self.message.param.update(object=error_html(error), visible=True)
            # Later, because Panel does not send back a change made while it hears of one.
            self._dispatch(lambda: self._last and self._display(*self._last))

    def show(self, value: Any, effective: float | None = None) -> None:
        """`effective` is the value in force while the parameter itself is unset."""
        if (value, effective) != self._last:
            self._last = value, effective
            self._display(value, effective)

    def _display(self, value: Any, effective: float | None) -> None:
        self._showing = True
        try:
            if isinstance(self.widget, pn.widgets.TextInput):
                hint = "not set" if effective is None else f"{effective:.4g}"
                self.widget.param.update(value=shown(value), placeholder=hint)
            else:
                self.widget.value = value
            position = effective if value is None else value
            if (
                self.slider is not None
                and position is not None
                and abs(position - self.slider.value) > 1e-8
            ):
                start, end = min(self.slider.start, position), max(self.slider.end, position)
                self.slider.param.update(start=start, end=end, value=position)
        finally:
            self._showing = False
