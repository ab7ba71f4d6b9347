"""Writes node names so that a spreadsheet does not run them and a terminal does not obey them."""

import re

# Control characters, the line and paragraph separators, and the marks that reorder text on a screen.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# A name that already has apostrophes before such a sign gets one more, so that no two names merge.
_FORMULA = re.compile(r"'*\s*[-=+@－＝＋＠]")
_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[\s,;|"]|^[#%{\[\]]')


def terminal_text(name: str, raw: bool = False) -> str:
    """Return the name with each control character spelled out, such as `\\x1b`, unless `raw` is set."""
    return name if raw else _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), name)


def csv_cell(name: str, raw: bool = False) -> str:
    """Return the name as one CSV cell, in quotes if it needs them.

    Unless `raw` is set, control characters are spelled out, and an apostrophe stands before a name that a
    spreadsheet would take for a formula.
    """
    name = terminal_text(name, raw)
    if not raw and _FORMULA.match(name) and not _SIGNED_NUMBER.fullmatch(name):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name
