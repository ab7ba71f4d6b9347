"""Assembles each page as one document with its style and script inside, so that it works offline."""

import base64
import functools
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

_SHARED_SCRIPTS = ("elements.js", "words.js", "parts.js", "motif.js", "chart.js")


@functools.cache
def status_html() -> str:
    return document("status", ("panels.js", "status.js"), may_poll=True)


def document(name: str, scripts: Sequence[str], data: Any = None, may_poll: bool = False) -> str:
    """Return the page made of the assets `name`.html and `name`.css. Its scripts find `data` in `#data`."""
    style = _asset("shared.css") + _asset(f"{name}.css")
    script = '"use strict";\n' + "\n".join(map(_asset, (*_SHARED_SCRIPTS, *scripts)))
    # Node names come from the network. They are only ever set as text, and nothing else could run anyway.
    # The policy is in the document and not in a header, so that it also holds for a saved report.
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'" + ("; connect-src 'self'" if may_poll else "")
    )
    return Template(_asset("frame.html")).substitute(
        policy=policy,
        style=style,
        body=_asset(f"{name}.html"),
        # Without "<", no name can close the element that holds the data.
        data=json.dumps(data).replace("<", "\\u003c"),
        script=script,
    )


@functools.cache
def _asset(name: str) -> str:
    return (files("motifstream.web") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
