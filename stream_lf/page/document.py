"""A whole page in one file, with its styles and scripts inside, so that it needs no network."""

import base64
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from stream_lf.page.markup import Content, Html, note, tag

WEB = Path(__file__).with_name("web")

_IMPORT = re.compile(r'^import \{[^}]*\} from "(\.|page)/([\w.-]+)";\n', re.MULTILINE)
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<rect width="16" height="16" rx="3" fill="#1f6fde"/>'
    '<path d="M2 11l4-6 3 5 5-6" fill="none" stroke="#fff" stroke-width="2"/></svg>'
)


def report(title: str, subtitle: str, *body: Content) -> str:
    """A report: a heading, then `body`, with its charts drawn and its tables sortable."""
    heading = tag("div", tag("h1", title), note(subtitle))
    theme = tag("button", "Theme", id="theme", hidden=True)
    no_script = tag("noscript", note("The charts need JavaScript: open this file in a browser."))
    page = tag("main", tag("header", heading, theme, class_="masthead"), no_script, *body)
    return document(title, page, script=WEB / "report.js")


def document(
    title: str, *body: Content, script: Path | None = None, styles: Sequence[Path] = ()
) -> str:
    sheets = (WEB / "base.css", WEB / "chart.css", *styles)
    style = "".join(path.read_text(encoding="utf-8") for path in sheets)
    code = _bundle(script, set()) if script else ""
    # Should some text ever escape its escaping, the browser would still refuse to run it.
    policy = (
        f"default-src 'none'; script-src {_digest(code)}; style-src {_digest(style)}; "
        "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'self'"
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:image/svg+xml," + quote(_ICON)),
        tag("style", Html(style)),
    )
    page = tag(
        "html", head, tag("body", *body, tag("script", Html(code), type="module")), lang="en"
    )
    return f"<!doctype html>\n{page.source}\n"


def _bundle(path: Path, seen: set[Path]) -> str:
    """A module after those it imports. They then share one scope, so names must be unique.

    `./name.js` is a file beside the module, and `page/name.js` one of the shared ones.
    """
    if path in seen:
        return ""
    seen.add(path)
    source = path.read_text(encoding="utf-8")
    imported = (
        _bundle((WEB if folder == "page" else path.parent) / name, seen)
        for folder, name in _IMPORT.findall(source)
    )
    return "".join(imported) + re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
