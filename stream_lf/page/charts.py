"""Charts as data. `web/chart.js` draws them in the browser, as SVG.

A colour is `actual`, `forecast`, `naive`, `good`, `warn`, `bad`, or a number in the palette.
Layers without one take the palette's colours in turn. NaN leaves a gap.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.page.markup import Html, embed, tag

Part = dict[str, object]
Colour = str | int | None


def chart(
    title: str,
    *layers: Part,
    x: Part | None = None,
    y: Part | None = None,
    height: int = 240,
    view: tuple[float, float] | None = None,
) -> Html:
    """`view` is the stretch of a time axis that is shown first."""
    spec = {"x": x or {}, "y": y or {}, "layers": layers, "height": height, "view": view}
    return tag("figure", tag("figcaption", title), embed(spec), class_="chart")


def axis(
    label: str = "", *, low: float | None = None, high: float | None = None, percent: bool = False
) -> Part:
    """`low` and `high` are always in view; `percent` shows 0.5 as 50%."""
    return {"label": label, "low": low, "high": high, "percent": percent}


def category_axis(names: Sequence[str], label: str = "") -> Part:
    """Layers on this axis have 0, 1, 2 and so on as their x."""
    return {"label": label, "names": list(names)}


def time_axis(times: ArrayLike, offsets: ArrayLike, *, zoom: bool = True) -> Part:
    """Times are milliseconds from 1970, each shown with its offset, in seconds, added."""
    instants, seconds = np.asarray(times), np.asarray(offsets)
    changes = np.flatnonzero(np.diff(seconds, prepend=math.nan) != 0)
    pairs = [[int(instants[i]), int(seconds[i])] for i in changes]
    return {"time": True, "offsets": pairs, "zoom": zoom}


def line(
    name: str, x: ArrayLike, y: ArrayLike, *, colour: Colour = None, dashed: bool = False
) -> Part:
    return _layer("line", name, x, y, colour) | {"dashed": dashed}


def off_scale(layer: Part, indices: ArrayLike) -> Part:
    """Lets these points run off the chart, so that one wild value does not flatten the rest."""
    return layer | {"offScale": np.asarray(indices).tolist()}


def dots(name: str, x: ArrayLike, y: ArrayLike, *, colour: Colour = None) -> Part:
    return _layer("dots", name, x, y, colour)


def bars(name: str, x: ArrayLike, y: ArrayLike, *, colour: Colour = None) -> Part:
    """Several layers of bars stand side by side."""
    return _layer("bars", name, x, y, colour)


def stack(name: str, x: ArrayLike, y: ArrayLike, *, colour: Colour = None) -> Part:
    """An area on top of the stacked layers before it, which have the same x."""
    return _layer("stack", name, x, y, colour)


def band(
    name: str, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, colour: Colour = "forecast"
) -> Part:
    return _layer("band", name, x, lower, colour) | {"top": _rounded(upper)}


def rule(
    name: str, *, x: float | None = None, y: float | None = None, colour: Colour = "naive"
) -> Part:
    """A line across the chart, at one x or one y."""
    return {"kind": "rule", "name": name, "atX": x, "atY": y, "colour": colour}


def spans(name: str, starts: ArrayLike, ends: ArrayLike, *, colour: Colour = "warn") -> Part:
    """Shaded stretches of the x axis."""
    edges = {"starts": np.asarray(starts).tolist(), "ends": np.asarray(ends).tolist()}
    return {"kind": "spans", "name": name, "colour": colour} | edges


def _layer(kind: str, name: str, x: ArrayLike, y: ArrayLike, colour: Colour) -> Part:
    return {"kind": kind, "name": name, "x": _positions(x), "y": _rounded(y), "colour": colour}


def _positions(x: ArrayLike) -> object:
    """Whole numbers go as runs of equal steps, so that a regular clock takes a few bytes."""
    values = np.asarray(x)
    if values.dtype.kind != "i":
        return _rounded(values)
    steps = np.diff(values, prepend=0)
    starts = np.flatnonzero(np.diff(steps, prepend=math.nan) != 0)
    return {"steps": steps[starts].tolist(), "counts": np.diff(starts, append=len(steps)).tolist()}


def _rounded(y: ArrayLike) -> list[float | None]:
    """As many digits as a zoomed chart can show: more for a signal that hardly leaves its level."""
    values = np.asarray(y, dtype=np.float64)
    known = values[np.isfinite(values)]
    digits = 4
    if len(known):
        low, high = np.quantile(known / 2, [0.05, 0.95])
        if high > low:
            digits += min(round(math.log10(max(-low, high) / (high - low)) + 0.5), 10)
    return [_short(value, digits) for value in values.tolist()]


def _short(value: float, digits: int) -> float | None:
    rounded = float(f"{value:.{digits}g}")
    if not math.isfinite(rounded):
        return None
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
