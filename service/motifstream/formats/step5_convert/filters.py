"""The conditions of --where and --exclude."""

import contextlib
import ipaddress
from collections.abc import Sequence

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.formats.columns import Column, Numbers, Spelling
from motifstream.formats.decoded import shown
from motifstream.formats.reading import Reading
from motifstream.formats.step5_convert.nodes import NameReader
from motifstream.node_keys import IPV4_BASE, Names, canonical_address, key_of

# In protobuf and Arrow these are numbers: goflow2's kinds of flow, and IP protocols.
_NUMBERS = {"sflow_5": 1, "netflow_v5": 2, "netflow_v9": 3, "ipfix": 4, "icmp": 1, "tcp": 6, "udp": 17} | {
    "gre": 47, "esp": 50, "ipv6-icmp": 58, "icmpv6": 58, "sctp": 132,
}  # fmt: skip


class Filter:
    """One --where or --exclude condition: a field, and the values that it is compared with.

    A value is a text in any letter case, an address or a subnet. `has_matched` says whether any record
    matched.
    """

    def __init__(self, field: str, values: tuple[str, ...], excludes: bool) -> None:
        self.field, self.excludes = field, excludes
        self.option = "--exclude" if excludes else "--where"
        self.has_matched = False
        self._values = values
        self._texts = {value.lower() for value in values}
        self._networks = []
        for value in values:
            with contextlib.suppress(ValueError):
                self._networks.append(ipaddress.ip_network(canonical_address(value) or value, strict=False))

    def __str__(self) -> str:
        return f"{self.option} {shown(self.field)}={shown(','.join(self._values))}"

    def matches_column(self, column: Column | Numbers, nodes: NameReader) -> Bools:
        if isinstance(column, Numbers):
            return column.is_one_of(tuple(str(_NUMBERS.get(text, text)) for text in self._texts))
        found = column.is_one_of(self._values)
        if self._networks or column.spelling is Spelling.PACKED:
            names: Names = {}
            found |= self.matches_nodes(nodes.keys(column, True, names), names)
        return found

    def matches_nodes(self, keys: Ints, names: Names) -> Bools:
        named = [key for key, name in names.items() if name.lower() in self._texts or self._holds(name)]
        found = np.isin(keys, [*map(key_of, self._values), *named])
        for network in self._networks:
            if network.version == 4:
                first = IPV4_BASE + int(network.network_address)
                found |= (keys >= first) & (keys < first + network.num_addresses)
        return found

    def _holds(self, name: str) -> bool:
        """Whether the name is an IPv6 address inside one of the filter's subnets."""
        if not (self._networks and ":" in name and canonical_address(name)):
            return False
        address = ipaddress.ip_address(name.partition("%")[0])
        return any(address in network for network in self._networks)


def filters_of(reading: Reading) -> list[Filter]:
    kept = [Filter(field, values, excludes=False) for field, values in reading.where]
    return kept + [Filter(field, values, excludes=True) for field, values in reading.exclude]


def idle_filters(filters: Sequence[Filter]) -> list[str]:
    """Return a warning for each filter that has matched no record, which suggests a typing error."""
    return [
        f"{one} has matched no record; check the field and its values"
        for one in filters
        if not one.has_matched
    ]
