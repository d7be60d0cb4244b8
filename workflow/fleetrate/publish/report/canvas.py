"""What the figures share: style, frame, axes, and SVG output that is the same bytes every time.

Margins are fixed rather than measured, and ticks are few, because layout is most of matplotlib's cost.
"""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fleetrate.arrays import Array
from fleetrate.publish.report import formats
from fleetrate.publish.report.formats import Row

INK, MUTED, RULE, SHADE = "#1c2430", "#5b6675", "#e3e7ec", "#f3f4f6"
BLUE, BAND, PALE_BAND, ALERT = "#17508c", "#c5d9ee", "#e2ecf7", "#b3261e"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial", "Liberation Sans"],
    "text.parse_math": False,
    "text.color": INK,
    "svg.fonttype": "none",  # the viewer draws the text, so any script that it has a font for shows
    "svg.hashsalt": "fleetrate",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.left": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Our style over matplotlib's defaults, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        yield


class Canvas:
    """One pair of axes under the series' name. Sizes are in inches."""

    def __init__(
        self, summary: Row, height: float, *, width: float = 9, left: float = 0.85, right: float = 2.05
    ) -> None:
        self.width, self.height = width, height
        self.figure = Figure(figsize=(width, height))
        bottom, top = 0.52, 0.42
        box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
        self.axes: Axes = self.figure.add_axes(box, autoscale_on=False)
        self._centre = (left + (width - left - right) / 2, bottom + (height - bottom - top) / 2)
        self._key_at = (width - right + 0.18, height - top - 0.08)
        name = formats.series_title(summary["group"], summary["mode"])
        self.write(0.06, height - 0.18, formats.shortened(name, 6.5 * width), weight="bold", size=10)
        # A figure that is copied into another document takes its warning along.
        if summary.get("status") not in (None, "ok"):
            self.write(width - 0.06, 0.12, f"Status: {summary['status']}", color=ALERT, ha="right")

    def write(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(x / self.width, y / self.height, text, va="center", **style)

    def label_axes(self, x: str, y: str = "") -> None:
        self.write(self._centre[0], 0.12, x, ha="center")
        if y:
            self.write(0.13, self._centre[1], y, ha="center", rotation=90, rotation_mode="anchor")

    def key(self, label: str, **style: Any) -> None:
        """Add a line to the legend at the right; without a style it is a heading."""
        x, y = self._key_at
        if style:
            span = [x + 0.15] if "marker" in style else [x, x + 0.3]
            inches = self.figure.dpi_scale_trans
            self.axes.plot(
                span, [y] * len(span), transform=inches, clip_on=False, solid_capstyle="butt", **style
            )
            self.write(x + 0.39, y, label, size=8.5)
        else:
            y -= 0.08
            self.write(x, y, label, size=8.5, color=MUTED)
        self._key_at = (x, y - 0.2)

    def name_rows(self, names: Sequence[str], colours: Sequence[str], size: float = 9) -> None:
        """Rows 0, 1, ... from the top, named at the left. Plain text costs a fraction of ticks."""
        self.axes.set_ylim(len(names) - 0.4, -0.6)
        self.axes.set_yticks([])
        self.axes.spines["left"].set_visible(False)
        beside = self.axes.get_yaxis_transform()
        for row, (name, colour) in enumerate(zip(names, colours, strict=True)):
            if name:
                self.axes.text(
                    -0.015, row, name, transform=beside, ha="right", va="center", color=colour, size=size
                )

    def svg(self) -> bytes:
        # Fixed positions spare matplotlib from measuring every tick label to place empty titles.
        self.axes.xaxis.set_label_coords(0.5, 0)
        self.axes.yaxis.set_label_coords(0, 0.5)
        self.axes.set_title("", y=1)
        buffer = io.BytesIO()
        self.figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
        # Text is measured in the one font that matplotlib always has, and shown in the pages' font.
        return buffer.getvalue().replace(b"'DejaVu Sans', 'Helvetica'", b"'Helvetica'")


class Scale:
    """An axis' range. `place` keeps wild values just outside it, where they cannot upset the renderer."""

    def __init__(self, low: float, high: float, *, log: bool = False, whole: bool = False) -> None:
        self.low, self.high, self.log, self.whole = low, high, log, whole

    @classmethod
    def logarithmic(cls, values: Array, decades: float = 8) -> "Scale":
        """Around the positive values, giving up the smallest if they span too much."""
        shown = values[(values > 1e-100) & (values < 1e100)]
        high = shown.max() if shown.size else 1.0
        low = max(shown.min(initial=high), high / 10**decades)
        return cls(low / 1.4, high * 1.4, log=True)

    def place(self, values: Any) -> Array:
        """Positions on the axis, which is itself always linear."""
        if self.log:
            return np.log10(np.clip(values, self.low / 100, self.high * 100))
        return np.clip(
            values, self.low - 100 * (self.high - self.low), self.high + 100 * (self.high - self.low)
        )

    def apply(self, axes: Axes, direction: str, *, rates: bool = False, grid: bool = False) -> None:
        ticks = [tick for tick in self._ticks() if self.low <= tick <= self.high * (1 + 1e-9)]
        axis = axes.xaxis if direction == "x" else axes.yaxis
        axis.set_ticks(self.place(np.array(ticks)), [_tick_label(tick, rates) for tick in ticks])
        axes.set(**{f"{direction}lim": self.place(np.array([self.low, self.high]))})
        if grid:
            axis.grid(True)

    def _ticks(self) -> Sequence[float]:
        if not self.log:
            locator = MaxNLocator(7, steps=[1, 2, 5, 10], integer=self.whole)
            return list(locator.tick_values(self.low, self.high))
        decades = math.log10(self.high / self.low)
        steps = (
            (1,)
            if decades > 3.5
            else (1, 3)
            if decades > 2.3
            else (1, 2, 5)
            if decades > 0.9
            else (1, 1.5, 2, 3, 5, 7)
        )
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
        return [step * 10.0**power for power in powers for step in steps]


def _tick_label(value: float, rates: bool) -> str:
    if value == 0:
        return "0"
    return f"{value:.1E}" if rates or not 1e-4 <= value < 1e7 else f"{value:,.7g}"


def values_of(rows: Sequence[Row], name: str) -> Array:
    """A column as floats, with NaN for null."""
    return np.array([row.get(name) for row in rows], dtype=float)


def middles(rows: Sequence[Row]) -> Array:
    return (values_of(rows, "age_from") + values_of(rows, "age_to")) / 2


def largest(*arrays: Any) -> float:
    """The largest value that can be drawn, or 0."""
    values = np.concatenate([np.ravel(np.asarray(array, dtype=float)) for array in arrays])
    return float(values[np.abs(values) < 1e100].max(initial=0))


def strokes(at: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """Parallel strokes as one broken line, which draws much faster than a collection."""
    return np.repeat(at, 3), np.column_stack([start, end, np.full(len(at), np.nan)]).ravel()


def age_scale(rows: Sequence[Row]) -> Scale:
    first, last = values_of(rows, "age_from").min(), values_of(rows, "age_to").max()
    span = last - first or last or 1.0
    start = 0 if first < 0.25 * span else first
    return Scale(start - 0.02 * span, last + 0.02 * span)


def age_label(summary: Row) -> str:
    return f"Age ({summary['age_unit']})" if summary.get("age_unit") else "Age"
