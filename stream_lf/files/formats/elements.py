"""An XML document as a plain tree whose elements know their line."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.common import limits
from stream_lf.files.common.table import Part, Table


@dataclass(slots=True, eq=False)
class Element:
    """`tag` is in lower case and has no prefix, since publishers differ in both."""

    tag: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, *tags: str) -> list["Element"]:
        return [child for child in self.children if child.tag in tags]

    def get(self, *path: str) -> str:
        """The text of the first element down this path, or else nothing."""
        if not path:
            return self.text
        return next((child.get(*path[1:]) for child in self.children if child.tag == path[0]), "")

    def descendants(self, tag: str) -> Iterator["Element"]:
        """Itself included."""
        if self.tag == tag:
            yield self
        else:
            for child in self.children:
                yield from child.descendants(tag)


def parse_xml(name: str, data: bytes) -> Element:
    """`data` is UTF-8, whatever it declares."""
    if len(data) > limits.MAX_XML_BYTES:
        raise InputError(f"{name} is past the limit of 256 MiB for XML; split it into several")
    body = data.lstrip()
    lines_above = data.count(b"\n", 0, len(data) - len(body))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    path, texts = [Element("", 0, {})], list[list[str]]([[]])

    def refuse(reason: str) -> None:
        raise InputError(f"{name}, line {parser.CurrentLineNumber + lines_above}: {reason}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(path) > limits.MAX_XML_DEPTH:
            refuse(f"elements are nested past the limit of {limits.MAX_XML_DEPTH}")
        line = parser.CurrentLineNumber + lines_above
        element = Element(tag.rpartition(":")[2].lower(), line, attributes)
        path[-1].children.append(element)
        path.append(element)
        texts.append([])

    def end(tag: str) -> None:
        # ENTSO-E's older documents hold each value in an attribute.
        element = path.pop()
        element.text = "".join(texts.pop()).strip() or element.attributes.get("v", "")

    def entity(*_: object) -> None:
        refuse("the XML has an entity of its own, and those are never expanded; take it out")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        place = f"{name}, line {error.lineno + lines_above}"
        raise InputError(f"{place}: the XML is damaged: {expat.ErrorString(error.code)}") from None
    return path[0].children[0]


def table_of(frames: list[pl.DataFrame], parts: list[Part]) -> Table:
    """A frame for each part, with the line of each row in its column `line`."""
    whole = pl.concat(frames, how="diagonal", rechunk=True)
    part_of = np.repeat(np.arange(len(frames)), [frame.height for frame in frames])
    return Table(whole.drop("line"), whole["line"].to_numpy(), tuple(parts), part_of=part_of)
