"""Finds the caller's own value for each node key, so that results keep their names and types."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifkernels.arrays import Ints
from motifstream.edges import Edges
from motifstream.library.columns import Column
from motifstream.tabular.columns import Labels


@dataclass(frozen=True)
class NodeValues:
    """`src` and `dst` are the columns that `edges` was made from, row for row."""

    edges: Edges
    src: Column
    dst: Column

    def label(self, keys: Ints) -> Labels:
        """An address that is spelled in several ways gets the spelling that it first has as a source."""
        rows_in_src = pc.index_in(keys, pa.array(self.edges.src))
        as_src = _values_at(self.src, rows_in_src)
        as_dst = _values_at(self.dst, pc.index_in(keys, pa.array(self.edges.dst)))
        kind = _common_type(as_src.type, as_dst.type)
        values = pc.if_else(rows_in_src.is_valid(), as_src.cast(kind), as_dst.cast(kind))
        return Labels(np.arange(len(keys)), values.to_pylist(), kind)


def _values_at(column: Column, rows: Any) -> Any:
    streams = hasattr(column, "__arrow_c_stream__")
    array = pa.chunked_array(column) if streams else pa.array(column, from_pandas=True)
    if pa.types.is_dictionary(array.type):
        chunks = pa.chunked_array(array).chunks
        plain = _without_views(array.type.value_type)
        array = pa.chunked_array(
            [chunk.dictionary.cast(plain).take(chunk.indices) for chunk in chunks], plain
        )
    return array.cast(_without_views(array.type)).take(rows)


def _without_views(kind: Any) -> Any:
    """Arrow cannot yet take rows from the view types that Polars uses. An empty list has no type at all."""
    return {
        pa.string_view(): pa.large_string(),
        pa.binary_view(): pa.large_binary(),
        pa.null(): pa.string(),
    }.get(kind, kind)


def _common_type(one: Any, other: Any) -> Any:
    try:
        schemas = [pa.schema({"node": kind}) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return pa.large_string()
