"""The status page: one document with its style and script inside, so that it works offline."""

import base64
import functools
import hashlib
from importlib.resources import files

SCRIPTS = ("elements.js", "words.js", "motif.js", "chart.js", "panels.js", "main.js")


def _asset(name: str) -> str:
    return (files("motifstream.web") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_STYLE = _asset("page.css")
_SCRIPT = '"use strict";\n' + "\n".join(map(_asset, SCRIPTS))

PAGE_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    # Node names come from the network. They are only ever set as text, and nothing else could run anyway.
    "Content-Security-Policy": (
        f"default-src 'none'; script-src {_digest(_SCRIPT)}; style-src {_digest(_STYLE)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@functools.cache
def status_page() -> bytes:
    return _asset("page.html").replace("/* style */", _STYLE).replace("/* script */", _SCRIPT).encode()
