"""Nodes as int64 keys, each a pure function of the node's canonical name.

A decimal below 10^18 is its own key and an IPv4 address is 2^60 plus its value, so most nodes need no table.
Any other name is hashed to a negative key, and only those names have to be remembered.
"""

import hashlib
import ipaddress
import re
import socket

import numpy as np

from motifkernels.arrays import Ints
from motifstream.edges import State

DECIMAL_LIMIT = 10**18
IPV4_BASE = 2**60
IPV4_LIMIT = IPV4_BASE + 2**32

# Maps each hashed key in a batch back to the node's name.
Names = dict[int, str]

_DECIMAL = re.compile(r"0|[1-9][0-9]{0,17}")
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IPV4 = re.compile(rf"{_OCTET}(?:\.{_OCTET}){{3}}")
IPV4_MAPPED = bytes(10) + b"\xff\xff"


def address_name(packed: bytes) -> str:
    """The canonical spelling of an address of 4 or 16 bytes."""
    if len(packed) == 4 or packed.startswith(IPV4_MAPPED):
        return socket.inet_ntoa(packed[-4:])
    if packed.startswith(bytes(8)):  # C libraries disagree on how to write these
        return str(ipaddress.IPv6Address(packed))
    return socket.inet_ntop(socket.AF_INET6, packed)


def canonical_address(text: str) -> str | None:
    """The canonical spelling of an IP address, or None if the text is not one."""
    if ":" not in text:
        return text if _IPV4.fullmatch(text) else None
    address, percent, zone = text.partition("%")
    try:
        return address_name(socket.inet_pton(socket.AF_INET6, address)) + percent + zone
    except (OSError, ValueError):
        return None


def canonical_name(name: str) -> str:
    """Give an IP address its one standard spelling, and return any other name unchanged."""
    return canonical_address(name) or name


def key_of(name: str) -> int:
    return key_of_canonical(canonical_name(name))


def key_of_canonical(name: str) -> int:
    """Return the key of a name that has already been through `canonical_name`."""
    if _DECIMAL.fullmatch(name):
        return int(name)
    if _IPV4.fullmatch(name):
        return IPV4_BASE + int.from_bytes(socket.inet_aton(name))
    digest = hashlib.blake2b(name.encode(errors="surrogatepass"), digest_size=8).digest()
    return -1 - (int.from_bytes(digest) >> 1)


def name_of(key: int, names: Names) -> str:
    """Return a key's name. A hashed key that is not in `names` is written as `#` and hexadecimal digits."""
    if key < 0:
        return names.get(key) or f"#{-key:016x}"
    if IPV4_BASE <= key < IPV4_LIMIT:
        return socket.inet_ntoa((key - IPV4_BASE).to_bytes(4))
    return str(key)


class NameBook:
    """Remembers the names of hashed keys, so that results can show a node by its name."""

    def __init__(self) -> None:
        self._names: Names = {}

    def __len__(self) -> int:
        return len(self._names)

    def learn(self, names: Names) -> None:
        self._names.update(names)

    def name_of(self, key: int) -> str:
        return name_of(int(key), self._names)

    def keep_only(self, keys: Ints) -> None:
        """Forget the name of every key that is not in `keys`, so that memory stays bounded."""
        if known := self._names:
            self._names = {key: known[key] for key in np.unique(keys[keys < 0]).tolist() if key in known}

    def snapshot(self) -> State:
        return {"keys": np.array(list(self._names), np.int64), "names": list(self._names.values())}

    def restore(self, state: State) -> None:
        self._names = dict(zip(map(int, state["keys"]), state["names"], strict=True))
