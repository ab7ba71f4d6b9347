import json

import pyarrow as pa
import pytest

from motifstream.cli.main import main
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from tests.formats.helpers import T, decode, flow
from tests.formats.test_arrow import ipc

SOURCES = ["10.0.0.255", "10.0.1.0", "2001:db8::1"]
PACKED = [bytes([10, 0, 0, 255]), bytes([10, 0, 1, 0]), bytes.fromhex("20010db8" + "0" * 23 + "1")]
FLOWS = [
    {"src_addr": src, "dst_addr": "1.1.1.1", "dst_port": port, "time_flow_start_ns": T}
    for port, src in enumerate(SOURCES)
]
SYNTAXES = {
    "JSON": list(map(json.dumps, FLOWS)),
    "rows": [",".join(FLOWS[0]), *(",".join(map(str, record.values())) for record in FLOWS)],
    "protobuf": [
        flow({1: 4, 6: src, 7: b"\1" * 4, 111: T} | ({22: n} if n else {})) for n, src in enumerate(PACKED)
    ],
    "Arrow": [ipc(pa.Table.from_pylist(FLOWS))],
}


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(
    ("field", "values", "matching"),
    [
        ("src", ("10.0.0.0/24",), [0]),
        ("src_addr", ("10.0.1.7/24", "2001:DB8::/32"), [1, 2]),
        ("src", ("2001:DB8:0::1",), [2]),
        ("dst", ("0.0.0.0/0",), [0, 1, 2]),
        ("dst_port", ("0", "2"), [0, 2]),
    ],
)
def test_exclude_leaves_what_where_drops(syntax, field, values, matching):
    kept, left = (decode(*SYNTAXES[syntax], **{how: ((field, values),)})[0] for how in ("where", "exclude"))
    assert [row[0] for row in kept] == [SOURCES[n] for n in matching]
    assert [row[0] for row in left] == [src for n, src in enumerate(SOURCES) if n not in matching]


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_a_node_may_be_several_fields_and_a_filter_sees_each(syntax):
    rows, _ = decode(*SYNTAXES[syntax], dst_field="dst_addr+dst_port", where=(("dst", ("1.1.1.0/24",)),))
    assert rows == [(src, f"1.1.1.1+{port}", T) for port, src in enumerate(SOURCES)]


def test_joined_nodes_do_not_run_together():
    messages = [json.dumps({"src": 1, "a": a, "b": b, "time": 0}) for a, b in (("x+y", "z"), ("x", "y+z"))]
    assert len({row[1] for row in decode(*messages, dst_field="a+b")[0]}) == 2


def test_a_filter_that_matches_nothing_is_reported(read_bytes):
    exclude = (("src", ("10.0.0.0/8",)), ("dst", ("2",)))
    (warning,) = [
        note for note in read_bytes("1 2 3\n1 3 4\n", exclude=exclude)[1].notes() if "warning" in note
    ]
    decoder = Decoder(Reading(exclude=exclude))
    decoder.decode([b"1 2 3"] * 100)
    assert "--exclude src=10.0.0.0/8 has matched no record" in warning
    assert [f"warning: {text}" for text in decoder.warnings()] == [warning]


@pytest.mark.parametrize(
    ("row", "sign"), [("{n} {n} {n}", "self-loops"), ("0 {n} {n}", "same source"), ("a{n} b 7", "same time")]
)
def test_a_result_that_looks_wrong_gets_a_warning(row, sign, read_bytes):
    assert sign in read_bytes("\n".join(row.format(n=n) for n in range(1, 20)))[1].notes()[-1]


@pytest.mark.parametrize(
    ("third", "warns"), [(lambda n: n % 5, True), (lambda n: 2000 + n, True), (lambda n: n, False)]
)
def test_weights_and_years_in_the_place_of_times_get_a_warning(third, warns, read_bytes):
    notes = read_bytes("\n".join(f"a{n % 7} b{n % 3} {third(n)}" for n in range(1, 20)))[1].notes()
    assert ("look like weights" in notes[-1]) == warns


def test_names_are_written_as_text_unless_the_raw_ones_are_asked_for(tmp_path, capfd):
    names = ["=1+1", "@SUM(1)", "\x1b[2J", "-5", "'=1+1"]
    (tmp_path / "in").write_text("\n".join(json.dumps({"src": name, "dst": 1, "time": 0}) for name in names))
    for options, written in (
        ([], ["'=1+1", "'@SUM(1)", "\\x1b[2J", "-5", "''=1+1"]),
        (["--raw-names"], names),
    ):
        assert main(["edges", str(tmp_path / "in"), *options]) == 0
        assert capfd.readouterr().out.split("\n")[1:-1] == [f"{name},1,0" for name in written]


def test_a_name_matches_in_any_letter_case():
    rows, _ = decode("Anna b 0", "ANNA b 0", "anne b 0", where=(("src", ("aNNa",)),))
    assert [row[0] for row in rows] == ["Anna", "ANNA"]
