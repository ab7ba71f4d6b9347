"""Tells by its first bytes which reader a file needs."""

import io
import itertools
from collections.abc import Iterator, Sequence
from typing import Protocol

from motifstream.errors import UsageError
from motifstream.formats.decoded import Decoded
from motifstream.formats.documents import PREFIXED_FLOW, Document
from motifstream.formats.reading import Reading
from motifstream.formats.step5_convert.filters import Filter
from motifstream.sources.files.members import ArchiveMember, BlockStream
from motifstream.sources.files.unpacking import as_utf8, refuse_unread_binary

_COLUMNAR_MAGIC = (b"PAR1\x15", b"ARROW1", b"\xff\xff\xff\xff")
_AVRO_MAGIC = b"Obj\x01"
_AVRO_RECORDS_A_BLOCK = 4096


class Contents(Protocol):
    """A file's decoded blocks, and notes for the user. `position_unit` is `line`, `row` or `record`."""

    @property
    def position_unit(self) -> str: ...

    def notes(self) -> list[str]: ...

    def __iter__(self) -> Iterator[Decoded]: ...


class NoContents:
    """A file of which there is nothing to read, and only notes to give."""

    def __init__(self, *notes: str, position_unit: str = "line") -> None:
        self._notes, self.position_unit = list(notes), position_unit

    def notes(self) -> list[str]:
        return self._notes

    def __iter__(self) -> Iterator[Decoded]:
        return iter(())


def contents_of(member: ArchiveMember, reading: Reading, filters: Sequence[Filter]) -> Contents:
    """Return the reader for one file or archive member, chosen by its first bytes."""
    head = next(member.blocks, b"")
    if not head:
        return NoContents("it is empty")
    refuse_unread_binary(head)
    blocks = itertools.chain([head], member.blocks)
    if head.startswith(_COLUMNAR_MAGIC):
        from motifstream.sources.files.columnar import ColumnarFile  # pyarrow is slow to import

        return ColumnarFile(member.path, blocks, reading, filters)
    if head.startswith(_AVRO_MAGIC):
        return Document(_avro_as_json(blocks), reading, filters)
    if PREFIXED_FLOW.match(head) or member.is_utf8:
        return Document(blocks, reading, filters)
    return Document(as_utf8(head, member.blocks, reading.encoding), reading, filters)


def _avro_as_json(blocks: Iterator[bytes]) -> Iterator[bytes]:
    import fastavro

    from motifstream.formats.step1_unpack.avro import AvroSchema, as_json

    try:
        records = fastavro.reader(io.BufferedReader(BlockStream(blocks)))
        AvroSchema(records.metadata["avro.schema"])
        while lines := [
            as_json(record) + b"\n" for record in itertools.islice(records, _AVRO_RECORDS_A_BLOCK)
        ]:
            yield b"".join(lines)
    except Exception as error:  # damaged data fails in many ways
        raise UsageError(f"it is an Avro file that cannot be read: {str(error)[:200]!r}") from None
