"""Reads Parquet and Arrow files."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from motifstream.errors import UsageError
from motifstream.formats.arrow import ARROW_ERRORS, is_compact, read_batch, wanted_columns
from motifstream.formats.decoded import Decoded, Outcomes
from motifstream.formats.documents import file_converter, note_formats, read_as
from motifstream.formats.limits import MAX_GROUP_BYTES, MIB
from motifstream.formats.reading import Reading
from motifstream.formats.step1_unpack.arrow_ipc import TooLargeError, batches_in, unpacked_sizes
from motifstream.formats.step5_convert.filters import Filter

_BATCH_ROWS = 2**16


class ColumnarFile:
    """Decodes a Parquet or Arrow file, a batch of rows at a time.

    The file is mapped into memory. If it has no `path`, as from a pipe, it is first copied to a temporary
    file.
    """

    position_unit = "row"

    def __init__(
        self, path: str | None, blocks: Iterator[bytes], reading: Reading, filters: Sequence[Filter]
    ) -> None:
        self._converter = file_converter(reading, filters)
        self._formats: dict[str, bool] = {}
        if path:
            self._content = pa.memory_map(path).read_buffer()
            return
        with tempfile.NamedTemporaryFile() as copy:
            copy.writelines(blocks)
            copy.flush()
            self._content = pa.memory_map(copy.name).read_buffer()

    def notes(self) -> list[str]:
        return read_as(self._formats, self._converter)

    def __iter__(self) -> Iterator[Decoded]:
        row = 1
        try:
            for batch in self._parquet() if self._content[:4] == b"PAR1" else self._arrow():
                for start in range(0, batch.num_rows, _BATCH_ROWS):
                    part, outcomes = batch.slice(start, _BATCH_ROWS), Outcomes()
                    rows = np.arange(row, row + part.num_rows)
                    read_batch(part, rows, self._converter, outcomes)
                    row += part.num_rows
                    decoded = outcomes.decoded(int)
                    note_formats(self._formats, decoded)
                    yield decoded
        except ARROW_ERRORS as error:
            raise UsageError(" ".join(str(error).split())) from None

    def _arrow(self) -> Iterator[Any]:
        if max(unpacked_sizes(self._content), default=0) > MAX_GROUP_BYTES:
            raise TooLargeError(f"a batch unpacks to over {MAX_GROUP_BYTES // MIB} MiB")
        yield from batches_in(self._content)

    def _parquet(self) -> Iterator[Any]:
        import pyarrow.parquet as pq

        file = pq.ParquetFile(pa.BufferReader(self._content))
        schema, metadata = file.schema_arrow, file.metadata
        if any(
            metadata.row_group(n).total_byte_size > MAX_GROUP_BYTES for n in range(metadata.num_row_groups)
        ):
            raise TooLargeError(f"a row group unpacks to over {MAX_GROUP_BYTES // MIB} MiB")
        columns = None if is_compact(schema) else wanted_columns(schema, self._converter.reading)
        # As dictionaries, texts take the room that they have in the file however often they repeat.
        paths = [field.name for field in schema if not pa.types.is_nested(field.type)]
        file = pq.ParquetFile(pa.BufferReader(self._content), metadata=metadata, read_dictionary=paths)
        yield from file.iter_batches(_BATCH_ROWS, columns=columns)
