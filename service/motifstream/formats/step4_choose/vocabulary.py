"""What people call the source, the destination and the time, when no producer's preset applies."""

import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_REMARK = re.compile(r"\(.*\)|\[.*\]|[^\w\ud800-\udfff]|_")
_LONGEST_NAME = 128


class Family(NamedTuple):
    """Names for a source and a destination that are used together.

    Each string lists names separated by blanks, best first, in lower case and without punctuation.
    """

    src: str
    dst: str


_OUR_OWN = Family("src", "dst dest")
_ADDRESSES = Family(
    "srcip sourceip srcaddr srcaddress sourceaddress sourceipaddress ipv4srcaddr sourceaddr saddr srcipaddr",
    "dstip destip destinationip targetip dstaddr destaddr dstaddress destinationaddress destinationipaddress "
    "ipv4dstaddr destaddress destinationaddr daddr dstipaddr",
)
_FROM_TO = Family("from", "to")
# The first family that has both ends is taken, so `source` beside `src_ip` and `dst_ip` is not an end.
_FAMILIES = (
    _OUR_OWN,
    _ADDRESSES,
    Family("source", "destination dest target dst"),
    Family("srcnode sourcenode srcid sourceid srchost", "dstnode targetnode dstid targetid dsthost tgt"),
    _FROM_TO,
    Family("fromnodeid fromnode fromid", "tonodeid tonode toid"),
    Family("sender origin", "receiver recipient recipients"),
    Family("client clientip", "server serverip"),
    Family("u node1", "v node2"),
)
# These are ends only as a pair.
_PAIRS = (Family("caller", "callee"), Family("i", "j"))
_SIDED = re.compile(r"(?:(source|src)|target|destination|dest|dst)(.+)")
# The start of a flow beats a general time, and a record's own time beats the one that a shipper adds.
_TIMES = (
    "flowstartns", "flowstartus", "flowstartms", "flowstartmilliseconds", "flowstart", "flowstarttime",
    "timestampstart", "starttime", "timens", "timeus", "timems", "time", "timestamp", "ts", "datetime",
    "start", "eventtime", "unixts", "unixtime", "epoch", "timestampns", "timestampus", "timestampms",
    "firstseen", "seconds", "createdat", "t", "@timestamp", "date",
)  # fmt: skip
_ATTRIBUTE = re.compile(
    r"weight|value|count|rating|score|sign|amount|label|type|kind|class|port|proto|byte|packet|pkts|size|length|"
    r"duration|distance|cost|freq|mask|vlan|zone|country|interface|flag|offset|index|^(w|n|id|idx|as|asn|mac|if)$"
)


def simplified(name: str) -> str:
    """A name without case, punctuation or a remark in brackets: `Source IP (v4)` is `sourceip`."""
    return _simplified(name) if len(name) <= _LONGEST_NAME else name


@functools.lru_cache(4096)
def _simplified(name: str) -> str:
    return name if name == "@timestamp" else _REMARK.sub("", name.lower()) or name


def usual_ends(fields: Sequence[str]) -> tuple[str | None, str | None]:
    """Return the fields that are the source and the destination by their names."""
    by_name = {simplified(field): field for field in reversed(fields)}

    def first(names: Iterable[str]) -> str | None:
        return next((by_name[name] for name in names if name in by_name), None)

    for family in (*_FAMILIES, *_PAIRS):
        if (src := first(family.src.split())) and (dst := first(family.dst.split())):
            return src, dst
    src = first(name for family in _FAMILIES for name in family.src.split())
    dst = first(name for family in _FAMILIES for name in family.dst.split())
    return (src, dst) if src or dst else _sided_pair(by_name)


def _sided_pair(by_name: dict[str, str]) -> tuple[str | None, str | None]:
    """Find the one pair such as `source_account` and `target_account`."""
    sides: tuple[dict[str, str], dict[str, str]] = {}, {}
    for name, field in by_name.items():
        if (match := _SIDED.fullmatch(name)) and not _ATTRIBUTE.search(match[2]):
            sides[match[1] is None][match[2]] = field
    shared = list(sides[0].keys() & sides[1].keys())
    return (sides[0][shared[0]], sides[1][shared[0]]) if len(shared) == 1 else (None, None)


def usual_time(fields: Sequence[str]) -> str | None:
    by_name = {simplified(field): field for field in reversed(fields)}
    return next((by_name[name] for name in _TIMES if name in by_name), None)


def names_an_address(field: str) -> bool:
    return simplified(field) in f"{_ADDRESSES.src} {_ADDRESSES.dst}".split()


def is_specific_source(field: str) -> bool:
    """Whether a name such as `src` or `src_ip` surely means an edge's source, unlike `source`."""
    return simplified(field) == _OUR_OWN.src or names_an_address(field)


def names_an_attribute(field: str) -> bool:
    """Whether a field is called something like a weight or a port, which is neither a node nor a time."""
    return bool(_ATTRIBUTE.search(simplified(field)))


def reads_as_prose(fields: Sequence[str]) -> bool:
    """Whether blank-separated words are more likely a sentence with `from` and `to` than a header."""
    unknown = [field for field in fields if not (names_an_attribute(field) or simplified(field) in _TIMES)]
    return len(unknown) > 2 and not {_FROM_TO.src, _FROM_TO.dst}.isdisjoint(usual_ends(fields))
