"""No Avro schema lets a few bytes grow without limit."""

import json

import pytest

from motifstream.formats.step1_unpack.avro import AvroSchema


def record(name, *types):
    fields = [{"name": f"f{number}", "type": kind} for number, kind in enumerate(types)]
    return {"type": "record", "name": name, "fields": fields}


def array(items):
    return {"type": "array", "items": items}


def doubling(depth):
    return record(f"r{depth}", doubling(depth - 1), f"r{depth - 1}") if depth else record("r0", "null")


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (array("null"), "empty items"),
        (array({"type": "null"}), "empty items"),
        (array(record("r")), "empty items"),
        (array(record("r", "null", record("s", "null"))), "empty items"),
        (array({"type": "fixed", "name": "nothing", "size": 0}), "empty items"),
        (record("outer", record("r", "null"), array("r")), "empty items"),
        ({"type": "map", "values": ["int", array("null")]}, "empty items"),
        (doubling(40), "over 4096 empty values"),
        (record("r", ["null", "r"]), "r contains itself"),
        (record("r", array({"type": "r"})), "r contains itself"),
    ],
)
def test_a_schema_that_could_grow_from_nothing_is_refused(schema, cause):
    with pytest.raises(ValueError, match=cause):
        AvroSchema(json.dumps(schema))


def test_nulls_that_cost_a_byte_are_read():
    colour = {"type": "enum", "name": "colour", "symbols": ["red"]}
    schema = record("r", array(["null", "int"]), array(record("s", "null", "int")), colour, "colour")
    read = AvroSchema(json.dumps(schema)).to_json(bytes([2, 0, 0, 2, 14, 0, 0, 0]))
    assert json.loads(read) == {"f0": [None], "f1": [{"f0": None, "f1": 7}], "f2": "red", "f3": "red"}
