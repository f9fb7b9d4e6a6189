"""HTML in which text stays text: a plain string is always escaped, and only `Html` is not."""

import html
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_VOID = {"br", "input", "link", "meta"}
ABSENT = "\N{EN DASH}"


@dataclass(frozen=True)
class Html:
    source: str


Content = Html | str | None


@dataclass(frozen=True)
class Figure:
    """A table cell that is shown as `text`, set to the right, and sorted by `value`."""

    value: float
    text: str
    tone: str | None = None


def join(*children: Content) -> Html:
    parts = (c.source if isinstance(c, Html) else html.escape(c) for c in children if c)
    return Html("".join(parts))


def tag(name: str, /, *children: Content, **attributes: str | bool | None) -> Html:
    """`class_` stands for `class`, and `aria_label` for `aria-label`."""
    opening = name
    for key, value in attributes.items():
        if value:
            opening += " " + key.rstrip("_").replace("_", "-")
            opening += "" if value is True else f'="{html.escape(value)}"'
    if name in _VOID:
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{join(*children).source}</{name}>")


def embed(data: object) -> Html:
    """Data for a script. With no `<` in it, no text can end the element early."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json")


def section(title: str, *children: Content) -> Html:
    return tag("section", tag("h2", title), *children, class_="card")


def columns(*children: Content) -> Html:
    """Side by side where there is room."""
    return tag("div", *children, class_="columns")


def note(*children: Content) -> Html:
    return tag("p", *children, class_="note")


def verdict(headline: str, *sentences: Content, tone: str = "plain") -> Html:
    """A page's finding, in words. The tone is good, warn, bad or plain."""
    paragraphs = (tag("p", sentence) for sentence in sentences if sentence)
    return tag("section", tag("h2", headline), *paragraphs, class_=f"card verdict {tone}")


def tiles(*items: tuple[str, str, str]) -> Html:
    """Headline figures, each a label, a value and a remark."""
    boxes = (
        tag("div", tag("span", label), tag("b", value), tag("small", remark), class_="tile")
        for label, value, remark in items
    )
    return tag("div", *boxes, class_="tiles")


def table(
    head: Sequence[str], rows: Iterable[Sequence[Content | Figure]], *, sortable: bool = False
) -> Html:
    body = list(rows)
    numeric = [any(isinstance(row[i], Figure) for row in body) for i in range(len(head))]
    titles = (
        tag("th", tag("button", title) if sortable else title, class_="number" if right else None)
        for title, right in zip(head, numeric, strict=True)
    )
    grid = tag(
        "table",
        tag("thead", tag("tr", *titles)),
        tag("tbody", *(tag("tr", *map(_cell, row)) for row in body)),
        class_="sortable" if sortable else None,
    )
    return tag("div", grid, class_="scroll")


def _cell(content: Content | Figure) -> Html:
    if not isinstance(content, Figure):
        return tag("td", content)
    order = f"{content.value:.6g}" if math.isfinite(content.value) else None
    return tag("td", content.text, class_=f"number {content.tone or ''}".strip(), data_value=order)


def number(value: float) -> str:
    """About four significant digits, for reading."""
    if not math.isfinite(value):
        return ABSENT
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def percent(share: float, decimals: int = 0) -> str:
    return f"{share:,.{decimals}%}" if math.isfinite(share) else ABSENT


def figure(value: float) -> Figure:
    return Figure(value, f"{value:,}" if isinstance(value, int) else number(value))
