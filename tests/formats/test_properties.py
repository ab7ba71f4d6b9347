"""Every parser that we wrote, against a library's reading or a round trip."""

import base64
import csv
import io
import json
import os
import re
import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from motifstream.edges import Edges
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.columns import Column, Spelling
from motifstream.formats.documents import Document
from motifstream.formats.plain import CSV_HEADER, encode_csv, encode_json_lines, encode_text_lines
from motifstream.formats.reading import Reading
from motifstream.formats.step2_unwrap.opening import from_base64
from motifstream.messages import Messages
from motifstream.node_keys import canonical_name, key_of
from tests.formats.helpers import SECOND, decode, flow, rows_of
from tests.support.data import ROOT

AWKWARD = st.text('ab1 ,;|"\\{}[]#%:é/\n', max_size=70)
NAMES = AWKWARD.map(str.strip).filter(bool).map(canonical_name)
EDGES = st.lists(st.tuples(NAMES, NAMES, st.integers(-8 * 10**18, 8 * 10**18)), min_size=1, max_size=5)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | AWKWARD,
    lambda inner: st.lists(inner) | st.dictionaries(AWKWARD | st.sampled_from(["src", "time"]), inner),
    max_leaves=8,
)


def read_cut(text, size):
    """The edges of a file whose first block is ample, and whose other blocks have this size."""
    data = text.encode()
    head = data.index(b"\n") + 1
    blocks = [data[:head], *(data[at : at + size] for at in range(head, len(data), size))]
    return [row for decoded in Document(iter(blocks), Reading()) for row in rows_of(decoded)]


@given(EDGES)
def test_what_we_write_we_read_back(rows):
    names = {key_of(name): name for row in rows for name in row[:2]}
    edges = Edges(*np.array([(key_of(src), key_of(dst), time) for src, dst, time in rows]).T)
    for messages in (encode_json_lines(edges, names), encode_text_lines(edges, names)):
        assert decode(*messages) == (rows, {})
    assert decode(encode_arrow(edges, names)) == (rows, {})
    assert read_cut(CSV_HEADER + encode_csv(edges, names, raw=True), 100) == rows


@given(NAMES, st.dictionaries(AWKWARD, JSON, max_size=4), st.randoms(), st.sampled_from([None, 1]))
def test_the_json_scanner_finds_the_fields_among_any_others(name, others, random, indent):
    members = [*others.items(), ("src", name), ("dst", 2), ("time", 3)]
    random.shuffle(members)
    text = json.dumps(dict(members), indent=indent, ensure_ascii=random.random() < 0.5)
    row = (name, "2", 3 * SECOND)
    assert decode(text + text) == ([row] * 2, {})
    assert read_cut(f'{{"src": 1, "dst": 2, "time": 3}}\n[{text},\n{text}]', 7)[1:] == [row] * 2


@given(st.lists(st.tuples(NAMES, AWKWARD), max_size=5), st.sampled_from(",;\t|"), st.integers(1, 50))
def test_the_row_scanner_reads_what_the_csv_module_writes(cells, delimiter, size):
    text = io.StringIO()
    rows = [("time", "src", "note", "dst"), *((1, name, note, name) for name, note in cells)]
    csv.writer(text, delimiter=delimiter).writerows(rows)
    assert read_cut(text.getvalue(), size) == [(name, name, SECOND) for name, _ in cells]


@given(
    st.lists(st.tuples(st.ip_addresses(v=4), st.integers(0, 10**19), st.integers(0, 8 * 10**9)), max_size=9)
)
def test_the_fast_lane_reads_as_the_general_one(rows):
    text = "".join(f"{src},{dst},{time}.5,x\r\n" for src, dst, time in rows if time < 8 * 10**9)
    expected = [(str(a), str(b), time * SECOND + SECOND // 2) for a, b, time in rows if time < 8 * 10**9]
    header = "src,dst,time,label\n"
    assert read_cut(header + text, 40) == read_cut(header + text.replace(",", ", "), 40) == expected


@given(st.dictionaries(st.integers(200, 2**28), st.integers(0, 2**64 - 1) | st.binary(), max_size=5))
def test_the_protobuf_scanner_passes_over_unknown_fields(others):
    message = flow({1: 4, 6: b"\1" * 4, **others, 7: b"\2" * 4, 111: 5})
    assert decode(message, message[:-1]) == ([("1.1.1.1", "2.2.2.2", 5)], {"malformed": 1})


@given(st.lists(st.binary().map(base64.b64encode) | st.text("Az09+/= é", max_size=9).map(str.encode)))
def test_base64_is_decoded_as_the_standard_library_does_and_other_text_is_kept(texts):
    def content(text):
        is_base64 = re.fullmatch(rb"[\w+/]+={0,2}", text) and len(text) % 4 == 0
        return base64.b64decode(text) if is_base64 else text

    strings = Messages.of([text.replace(b"/", b"\\/") for text in texts])
    found = from_base64(Column(strings.buffer, strings.starts, strings.ends, Spelling.JSON))
    assert list(found) == list(map(content, texts))


def test_fuzzing_with_bounds_checks_finds_no_crash_and_no_read_past_a_buffer():
    environment = {"NUMBA_BOUNDSCHECK": "1"}
    rounds = os.environ.get("MOTIFSTREAM_FUZZ_ROUNDS", "600")
    command = [sys.executable, "-m", "tests.formats.fuzz", rounds]
    result = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4000:]
