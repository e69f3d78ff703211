"""Plots in Bokeh."""

import html
import textwrap
from typing import Any

import numpy as np
from bokeh import models, palettes
from bokeh.core.properties import value
from bokeh.embed import components
from bokeh.plotting import figure
from bokeh.resources import Resources

from .model import (
    GRID,
    INK,
    MARKERS,
    MUTED,
    PALETTE,
    ChartContent,
    DiagramContent,
    ImageContent,
    PlotContent,
    Series,
)

FONT = "Helvetica, Arial, sans-serif"
_MARKER_NAMES = {"bound": "inverted_triangle"}
# A legend's fixed columns would be clipped by a narrow plot.
_LEGEND_CSS = (
    ".bk-grid { display: flex !important; flex-wrap: wrap; gap: 2px 12px !important; "
    "max-width: calc(100cqw - 80px); }"
)


def as_text(text: str) -> str:
    """Bokeh would typeset text between TeX's delimiters; a word joiner keeps users' names plain."""
    return (
        text.replace("$$", "$\u2060$")
        .replace("\\[", "\\\u2060[")
        .replace("\\(", "\\\u2060(")
        .replace("<math", "<\u2060math")
    )


def _frame(plot: PlotContent, **options: Any) -> Any:
    tools = "pan,box_zoom,wheel_zoom,reset,save"
    frame: Any = figure(
        title=as_text(plot.title), tools=tools, sizing_mode="stretch_both", **options
    )
    frame.toolbar.update(logo=None, autohide=True)
    frame.update(
        toolbar_location="above", toolbar_inner=True, outline_line_color=GRID, min_border_right=16
    )
    frame.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    for axis in frame.axis:
        axis.update(
            axis_label_text_font=FONT,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="12px",
            axis_label_text_color=INK,
        )
        axis.update(
            major_label_text_font=FONT,
            major_label_text_font_size="12px",
            major_label_text_color=MUTED,
        )
        axis.update(
            axis_line_color=MUTED,
            major_tick_line_color=MUTED,
            minor_tick_line_color=None,
            major_tick_in=0,
        )
    frame.grid.grid_line_color = GRID
    return frame


def _limits(values: list[np.ndarray], log: bool, margin: float) -> tuple[float, float]:
    joined = np.concatenate([np.zeros(0), *values])
    joined = np.log10(joined[joined > 0]) if log else joined
    joined = joined[np.isfinite(joined)]
    low, high = (float(joined.min()), float(joined.max())) if joined.size else (-1.0, 0.0)
    pad = (
        margin * (high - low)
        if high - low > 1e-6 * max(abs(high), 1e-3)
        else max(0.1 * abs(high), 1.0)
    )
    if log and high - low < 3:  # out to whole decades, or the axis might have no tick
        return 10 ** max(np.floor(low - 0.02), -300), 10 ** np.ceil(high + 0.02)
    return (10 ** max(low - pad, -300), 10 ** (high + pad)) if log else (low - pad, high + pad)


def _source_data(series: Series, log_y: bool) -> dict[str, Any]:
    columns = {key: np.where(np.isinf(each), np.nan, each) for key, each in series.columns.items()}
    if log_y:
        columns["y"] = np.where(columns["y"] > 0, columns["y"], np.nan)
        if "low" in columns:
            columns["low"] = np.maximum(columns["low"], 1e-300)
    return columns


def _is_cloud(series: Series) -> bool:
    return series.style in MARKERS and len(series.x) > 300


def _marker_look(series: Series) -> dict[str, Any]:
    if _is_cloud(series):
        return {"size": 2.5, "alpha": 0.35, "line_color": None}
    return {
        "size": 14 if series.style == "diamond" else 8,
        "line_color": "white",
        "line_width": 0.6,
    }


class View:
    """A Bokeh layout of a plot. A chart of the same shape is shown by changing only its data.

    A `bare` one leaves the title and the note to the page around it.
    """

    def __init__(self, plot: PlotContent, height: int | None = 420, bare: bool = False) -> None:
        self.plot, self._bare = plot, bare
        self._axes: object = None
        self._sources: list[Any] = []
        self._legend_items: dict[int, Any] = {}
        if isinstance(plot, ChartContent):
            self.figure = self._chart(plot)
            self.update(plot)
        elif isinstance(plot, ImageContent):
            self.figure = _image(plot)
        elif isinstance(plot, DiagramContent):
            self.figure = _diagram(plot)
        if height is not None and not isinstance(plot, DiagramContent):
            self.figure.update(sizing_mode="stretch_width", height=height)
        self.layout: Any = self.figure
        if bare:
            self.figure.update(title=None, min_border_top=8)
        elif plot.note:
            styles: Any = {"color": MUTED, "font": f"12px {FONT}"}
            note = models.Div(
                text=plot.note,
                render_as_text=True,
                disable_math=True,
                styles=styles,
                sizing_mode="stretch_width",
            )
            self.layout = models.Column(children=[self.figure, note], sizing_mode="stretch_width")

    @staticmethod
    def _shape(chart: ChartContent) -> object:
        series = [(s.label, s.style, s.colour, s.low is None, _is_cloud(s)) for s in chart.series]
        return series, chart.log_y, chart.levels, chart.note, chart.legend_title, chart.equal_axes

    def accepts(self, plot: PlotContent) -> bool:
        old = self.plot
        return (
            isinstance(plot, ChartContent)
            and isinstance(old, ChartContent)
            and self._shape(plot) == self._shape(old)
        )

    def update(self, chart: Any) -> None:
        self.plot, frame = chart, self.figure
        for source, series in zip(self._sources, chart.series, strict=True):
            data = _source_data(series, chart.log_y)
            # Each change is a message, and a repaint in the browser.
            if not all(np.array_equal(source.data[k], data[k], equal_nan=True) for k in data):
                source.data = data
        for index, item in self._legend_items.items():
            item.visible = not chart.series[index].is_empty
        if not self._bare:
            frame.title.text = as_text(chart.title)
        columns = [series.columns for series in chart.series]
        # On a logarithmic axis an interval may reach down to 0.
        spanned = ("y",) if chart.log_y else ("y", "low", "high")
        heights = [c[key] for c in columns for key in spanned if key in c]
        x = chart.x_range or _limits([c["x"] for c in columns], False, 0.02)
        y = chart.y_range or _limits(heights, chart.log_y, 0.06)
        axes, self._axes = self._axes, (chart.x_label, chart.y_label, x, y)
        if axes == self._axes:
            return
        frame.xaxis.axis_label, frame.yaxis.axis_label = chart.x_label, chart.y_label
        if chart.equal_axes:  # the browser fits them to the data and the frame
            return
        for axis, (start, end) in ((frame.x_range, x), (frame.y_range, y)):
            axis.update(start=start, end=end, reset_start=start, reset_end=end)
        if chart.log_y:
            decades = np.log10(y)
            stride = next(s for s in (1, 2, 3, 5, 10, 20, 50, 100) if np.ptp(decades) / s <= 9)
            # Ticks reach past the range, so that they are still there after a pan.
            powers = stride * np.arange(decades[0] // stride - 10, decades[1] // stride + 10)
            frame.yaxis[0].ticker.ticks = (10.0 ** powers[np.abs(powers) <= 300]).tolist()

    def _chart(self, chart: ChartContent) -> Any:
        ranges = {"x_range": models.Range1d(), "y_range": models.Range1d()}
        scales = {"match_aspect": True} if chart.equal_axes else ranges
        frame = _frame(chart, y_axis_type="log" if chart.log_y else "linear", **scales)
        if chart.log_y:
            frame.yaxis[0].ticker = frame.ygrid[0].ticker = models.FixedTicker()
            frame.yaxis[0].formatter = models.LogTickFormatter(min_exponent=0)
        items, hovered = self._legend_items, []
        for index, series in enumerate(chart.series):
            source, colour = (
                models.ColumnDataSource(_source_data(series, chart.log_y), name=series.label),
                PALETTE[series.colour % len(PALETTE)],
            )
            self._sources.append(source)
            drawn = []
            if series.low is not None and series.style not in MARKERS:
                drawn.append(
                    frame.varea("x", "low", "high", source=source, color=colour, alpha=0.3)
                )
            elif series.low is not None:
                drawn.append(
                    frame.segment(
                        "x", "low", "x", "high", source=source, color=colour, line_width=1.5
                    )
                )
            if series.style in MARKERS:
                marker = _MARKER_NAMES.get(series.style, series.style)
                look = _marker_look(series)
                drawn.append(
                    frame.scatter("x", "y", source=source, marker=marker, fill_color=colour, **look)
                )
            elif series.style == "traces":
                drawn.append(frame.line("x", "y", source=source, color=colour, alpha=0.6))
            else:
                drawn.append(
                    frame.line(
                        "x",
                        "y",
                        source=source,
                        color=colour,
                        line_width=1.5 if len(series.x) > 400 else 2.2,
                        line_dash=series.style,
                    )
                )
            hovered.append(drawn[-1])
            if series.label:
                label = as_text(
                    textwrap.shorten(series.label, 48, placeholder="…")
                    if " " in series.label
                    else series.label[:48]
                )
                items[index] = models.LegendItem(label=value(label), renderers=drawn[::-1])
        for name, level in chart.levels.items():
            frame.add_layout(
                models.Span(location=level, dimension="width", line_color=MUTED, line_dash="dotted")
            )
            frame.add_layout(
                models.Label(
                    x=models.Node(target="frame", symbol="right"),
                    x_offset=-6,
                    text_align="right",
                    y=level,
                    y_offset=2,
                    text=name,
                    text_font=FONT,
                    text_font_size="11px",
                    text_color=MUTED,
                )
            )
        frame.add_tools(
            models.HoverTool(renderers=hovered, tooltips=[("x", "@x"), ("y", "@y")], visible=False)
        )
        if len(items) > 1:
            legend = models.Legend(
                items=list(items.values()),
                click_policy="hide",
                stylesheets=[_LEGEND_CSS],
                location="left",
                orientation="horizontal",
            )
            legend.update(
                label_text_font=FONT,
                label_text_font_size="11px",
                label_text_color=INK,
                border_line_color=None,
            )
            legend.update(
                margin=0,
                padding=2,
                spacing=12,
                label_height=14,
                glyph_height=14,
                glyph_width=26,
                label_standoff=4,
            )
            legend.update(
                title=as_text(chart.legend_title) or None,
                title_location="above",
                title_text_font=FONT,
            )
            legend.update(title_text_font_size="11px", title_text_font_style="normal")
            frame.add_layout(legend, "below")
            frame.stylesheets = [":host { container-type: inline-size; }"]
        return frame


def _image(image: ImageContent) -> Any:
    x, y = image.edges
    frame = _frame(image, x_range=(x[0], x[-1]), y_range=(y[0], y[-1]))
    frame.xaxis.axis_label, frame.yaxis.axis_label = image.x_label, image.y_label
    colours = palettes.interp_palette(palettes.RdBu11, 255) if image.signed else palettes.Viridis256
    mapper = models.LinearColorMapper(
        palette=colours, low=image.limits[0], high=image.limits[1], nan_color=GRID
    )
    if all(np.allclose(np.diff(edges), edges[1] - edges[0]) for edges in (x, y)):
        values, tip = [image.values.astype(np.float32)], "@image"
        frame.image(image=values, x=x[0], y=y[0], dw=np.ptp(x), dh=np.ptp(y), color_mapper=mapper)
    else:
        (left, bottom), (right, top) = np.meshgrid(x[:-1], y[:-1]), np.meshgrid(x[1:], y[1:])
        cells = {"left": left, "right": right, "bottom": bottom, "top": top, "value": image.values}
        source, tip = models.ColumnDataSource({k: v.ravel() for k, v in cells.items()}), "@value"
        frame.quad(
            "left",
            "right",
            "top",
            "bottom",
            source=source,
            color={"field": "value", "transform": mapper},
        )
    frame.add_tools(
        models.HoverTool(tooltips=[("x", "$x"), ("y", "$y"), ("value", tip)], visible=False)
    )
    bar = models.ColorBar(color_mapper=mapper, width=12, padding=6, title=image.value_label)
    bar.update(
        title_text_font=FONT,
        title_text_font_style="normal",
        title_text_font_size="12px",
        major_label_text_font=FONT,
    )
    frame.add_layout(bar, "right")
    frame.grid.visible = False
    return frame


def _diagram(diagram: DiagramContent) -> Any:
    width, height = diagram.size
    frame = _frame(
        diagram, x_range=(0, width), y_range=(0, height), x_axis_type=None, y_axis_type=None
    )
    frame.update(sizing_mode="fixed", width=int(width) + 8, height=int(height) + 34)
    frame.update(outline_line_color=None, toolbar_location=None, min_border=4, min_border_right=4)
    frame.toolbar.active_drag = None
    for dashed in (False, True):
        lines = [s for s in diagram.strokes if s.fill is None and s.dashed == dashed]
        look = {"line_width": 1.4, "line_dash": "dashed" if dashed else "solid"}
        frame.multi_line(
            [s.x for s in lines], [s.y for s in lines], color=[s.colour for s in lines], **look
        )
    shapes = [stroke for stroke in diagram.strokes if stroke.fill is not None]
    colours = {"line_color": [s.colour for s in shapes], "fill_color": [s.fill for s in shapes]}
    frame.patches([s.x for s in shapes], [s.y for s in shapes], line_width=1.4, **colours)
    x, y, text, colour = (
        [getattr(c, key) for c in diagram.captions] for key in ("x", "y", "text", "colour")
    )
    look = {
        "text_align": "center",
        "text_baseline": "middle",
        "text_font_size": "11px",
        "text_line_height": 1.15,
    }
    frame.text(x, y, text=text, text_color=colour, text_font=value(FONT), **look)
    return frame


def library() -> str:
    """The JavaScript that our plots need."""
    return "\n".join(Resources("inline", components=["bokeh", "bokeh-widgets"]).js_raw)


def page(plot: PlotContent) -> str:
    """A page that needs no network."""
    column = models.Column(
        children=[View(plot, 560).layout], sizing_mode="stretch_width", max_width=1000, margin=16
    )
    # Bokeh's own pages would also load the scripts of Panel, if that has been imported.
    script, place = components(column)
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
        f"<title>{html.escape(plot.title)}</title><script>{library()}</script>{place}{script}</html>"
    )
