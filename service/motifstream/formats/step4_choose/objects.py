"""Decides what JSON objects of one shape are: records, envelopes or neither."""

from collections.abc import Sequence
from typing import NamedTuple

from motifstream.errors import UsageError
from motifstream.formats.decoded import MALFORMED, Refusal
from motifstream.formats.presets import PRESETS
from motifstream.formats.reading import Reading
from motifstream.formats.scan.objects import EMPTY_ARRAY, NESTED
from motifstream.formats.step2_unwrap.envelopes import Carrier, carriers_among
from motifstream.formats.step4_choose.by_names import Choice, FieldNames, choose, what_is_missing

_MARKS = {name for preset in PRESETS for name in (*preset.never, *" ".join(preset.signatures).split())}


class JsonMember(NamedTuple):
    path: str
    kind: int


class RecordLayout(NamedTuple):
    """The layout of objects that give edges. `choice.places` maps each wanted field to its slot."""

    choice: Choice
    arrays: tuple[str, ...]  # the fields whose values are arrays


class EnvelopeLayout(NamedTuple):
    """The layout of objects that hold other records.

    The first slots are the carriers, which hold the records. The rest are the fields that those records
    inherit.
    """

    carriers: tuple[Carrier, ...]
    inherited: tuple[str, ...]


Layout = RecordLayout | EnvelopeLayout | Refusal


def layout_of(members: Sequence[JsonMember], reading: Reading) -> tuple[Layout, list[int]]:
    """Return the layout of objects with these members, and the indexes of the members that it wants."""
    first = {member.path: index for index, member in reversed(list(enumerate(members)))}
    # A value is preferred to an object of the same name, and the top level's fields to nested ones.
    order = sorted(first.values(), key=lambda n: (members[n].kind == NESTED, "." in members[n].path, n))
    values = [members[index].path for index in order if members[index].kind != NESTED]
    # A nested object cannot be a field's value, but presets recognise some kinds of event by its key.
    marks = [members[n].path for n in order if members[n].kind == NESTED and members[n].path in _MARKS]
    try:
        choice = choose(values + marks, ("json",), reading)
    except UsageError as error:
        return Refusal(MALFORMED, str(error)), []
    if choice:
        wanted = {name: order[place] for name, place in choice.places if place < len(values)}
        arrays = tuple(name for name, index in wanted.items() if members[index].kind >= EMPTY_ARRAY)
        slots = tuple((name, slot) for slot, name in enumerate(wanted))
        return RecordLayout(choice._replace(places=slots), arrays), list(wanted.values())
    carriers = carriers_among({path: members[first[path]].kind for path in values})
    if carriers is None or isinstance(carriers, Refusal):
        return carriers or what_is_missing(values, ("json",), reading), []
    names = FieldNames(values, False, reading)
    found = {name: order[place] for name in reading.named_fields if (place := names.find(name)) is not None}
    inherited = {name: index for name, index in found.items() if members[index].kind < NESTED}
    return EnvelopeLayout(carriers, tuple(inherited)), [
        *(first[c.path] for c in carriers),
        *inherited.values(),
    ]
