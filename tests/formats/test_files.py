import bz2
import gzip
import lzma
import os
import re
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

from motifstream.cli.main import main
from motifstream.errors import UsageError
from motifstream.formats.reading import Reading
from motifstream.sources.files import unpacking
from motifstream.sources.files.source import FileInput
from tests.formats.helpers import SECOND, T, rows_of

CLEAN = "src,dst,time\nZoë,10.0.0.2,1700000000.25\n7,Zoë,1700000001\n"
BARE = CLEAN.partition("\n")[2]
ROWS = [("Zoë", "10.0.0.2", T + SECOND // 4), ("7", "Zoë", T + SECOND)]
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "title": "Calls from source to target by time\nExported in 2024\n\n" + CLEAN,
    "comments": "# from source to target, with the time\n% more\n" + BARE + "# end\n",
    "commented header": "# time dst src\n1700000000.25 10.0.0.2 Zoë\n1700000001 Zoë 7\n",
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "other header": "Time (s),n,Destination IP,SOURCE\n1700000000.25,,10.0.0.2,Zoë\n1700000001,,Zoë,7",
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".25", ",25"),
    "padded": CLEAN.replace(",", " , "),
    "aligned": CLEAN.replace(",", " \t  "),
    "quotes": 'src,dst,note,time\n"Zoë","10.0.0.2","a,""b""\nc","1700000000.25"\n7,Zoë,5" disk,1700000001\n',
    "weights": "Zoë 10.0.0.2 -1 1700000000.25\n7 Zoë 3 1700000001\n",
    "labels": "Zoë,10.0.0.2,1700000000.25,0\n7,Zoë,1700000001,1\n",
    "date and time": "date,time,from,to\n2023-11-14,22:13:20.25,Zoë,10.0.0.2\n2023-11-14,22:13:21,7,Zoë\n",
    "day first": "src,dst,time\nZoë,10.0.0.2,14/11/2023 22:13:20.25\n7,Zoë,14/11/2023 22:13:21\n",
    "JSON array": '[{"u":"Zoë","v":"10.0.0.2","t":1700000000.25},{"u":7,"v":"Zoë","t":1700000001}]',
    "gzip in two parts": gzip.compress(CLEAN[:20].encode()) + gzip.compress(CLEAN[20:].encode()),
    "zstd": pa.compress(CLEAN.encode("utf-16"), "zstd", asbytes=True),
    "lz4": pa.compress(CLEAN.encode(), "lz4", asbytes=True),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2 at its fastest": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_files_edges(form, read_bytes):
    rows, files = read_bytes(SAVED_AS[form])
    assert (rows, files.skipped) == (ROWS, {})


@pytest.mark.parametrize(
    ("content", "cause", "reading", "first"),
    [
        ("1 2 5 9\n2 3 6 12\n", "--time-field", {"time_field": "4"}, ("1", "2", 9 * SECOND)),
        ("1 2 1700000009 1700000000\n", "--time-field", {"time_field": "4"}, ("1", "2", T)),
        ("900000002 7 1\n900000001 8 2\n", "--time-field 3", {"time_field": "3"}, ("900000002", "7", SECOND)),
        (
            "u,v,t\n7,1,2,3\n",
            "row's name",
            {"src_field": "2", "dst_field": "3", "time_field": "4"},
            ("1", "2", 3 * SECOND),
        ),
        (
            "::1 ::2 443\n::1 ::3 80\n::2 ::3 53\n",
            "like ports",
            {"time_field": "3"},
            ("::1", "::2", 443 * SECOND),
        ),
        ("1 2 100000000000\n", "--time-unit", {"time_unit": "ms"}, ("1", "2", 10**17)),
        ("u,v,t\n1,2,02/01/1970\n", "--date-order", {"date_order": "dmy"}, ("1", "2", 86_400 * SECOND)),
        (
            "target,peer,time\n1,2,3\n",
            "target, peer, time.*--src-field",
            {"src_field": "Peer"},
            ("2", "1", 3e9),
        ),
        (
            "a,b,c,d\n1,2,3,4\n",
            "a, b, c, d.*--src-field",
            {"src_field": "4", "dst_field": "a", "time_field": "3"},
            ("4", "1", 3 * SECOND),
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(content, cause, reading, first, read_bytes):
    with pytest.raises(UsageError, match=cause):
        read_bytes(content)
    assert read_bytes(content, **reading)[0][0] == first


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Иван b 1\n".encode("cp1251"), "--encoding"),
        ("1,2.0,1\n", "'2.0' looks like a reformatted number"),
        ("1,2,45296.4166\n", "serial days"),
        ("My edges\n" + CLEAN, "passed over 'My edges'"),
        ("1 2 3\n#tag 2 3\n", "comment lines, which start with # or %: 1"),
        ("1 2 1700000000000\n1 2 1700000000001\n1 2 1700000000\n", "line 3.*another unit"),
    ],
)
def test_nothing_doubtful_passes_in_silence(content, note, read_bytes):
    assert re.search(note, "\n".join(read_bytes(content)[1].notes()))


def test_a_named_encoding_is_used(read_bytes):
    assert read_bytes("Иван b 1\n".encode("cp1251"), encoding="cp1251")[0] == [("Иван", "b", SECOND)]


def test_a_constant_weight_before_a_rising_time_is_told_apart(read_bytes):
    assert read_bytes("% asym\n1 2 1 5\n2 3 1 9\n")[0] == [("1", "2", 5 * SECOND), ("2", "3", 9 * SECOND)]


def test_long_numbers_of_nodes_are_not_taken_for_epoch_times(read_bytes):
    assert read_bytes("5551234567 5559876543 140\n")[0] == [("5551234567", "5559876543", 140 * SECOND)]


def test_a_padded_title_is_no_header(read_bytes):
    assert read_bytes("Report,,\n,,\n" + BARE)[0] == ROWS


def test_even_a_tiny_file_outlives_a_bad_line(read_bytes):
    rows, files = read_bytes("1 2 soon\n1 2 3\n")
    assert (rows, files.skipped) == ([("1", "2", 3 * SECOND)], {"malformed": 1})


def test_skips_have_their_first_line_across_blocks(read_bytes, monkeypatch):
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", 64)
    rows, files = read_bytes("src,dst,time\n" + "1,2,3\n" * 100 + "\n1,2\n-,2,3\n1,2,3,4\n" + "1,2,3\n" * 50)
    assert (len(rows), files.skipped) == (150, {"malformed": 2, "no_address": 1})
    assert "skipped 2 as malformed, first at line 103" in files.notes()[1]
    assert "skipped 1 as no_address, first at line 104" in files.notes()[2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"src,dst,time\n", "no usable record"),
        (b'{"a": 1, "b": {"c": 2}}\n', r"fields a, b\.c"),
        (b"prose\n" * 99 + b"see page 5\n", "'prose' is not"),
        (b"PK\x03\x04....", "zip"),
        (b"140 11 12 MED NUR\n160 11 13 MED PAT\n180 12 11 NUR MED\n200 13 12 PAT NUR\n", "--time-field 1"),
        (b"\xd4\xc3\xb2\xa1\x02\x00", "tshark"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (pa.compress(CLEAN.encode(), "zstd", asbytes=True)[:-9], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "not text in utf-16"),
        (b"PAR1\x15 and no more", "Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_exits_2_with_one_line_that_names_the_cause(content, cause, tmp_path, capfd):
    (tmp_path / "in").write_bytes(content)
    assert main(["edges", str(tmp_path / "in")]) == 2
    assert re.fullmatch(f"motifstream: .*in: .*{cause}.*", capfd.readouterr().err.splitlines()[-1])


@pytest.mark.parametrize(
    ("head", "filler", "cause"),
    [
        (b"", b"0", "line 1 is longer"),
        (b"1 2 3\n", b"x", "line 2 is longer"),
        (b"1 2 3\n", b" " * 1023 + b"\n", "times"),
    ],
    ids=["first line", "later line", "expansion"],
)
def test_a_bomb_is_refused_in_bounded_memory(head, filler, cause, read_bytes):
    part = pa.compress(filler * (2**24 // len(filler)), "zstd", asbytes=True)
    read_bytes("1 2 3\nx\n")  # compiling would count as memory
    tracemalloc.start()
    try:
        with pytest.raises(UsageError, match=cause):
            read_bytes(pa.compress(head, "zstd", asbytes=True) + part * 64)
        assert tracemalloc.get_traced_memory()[1] < 2**27
    finally:
        tracemalloc.stop()


def test_files_are_read_in_order_each_in_its_own_format_and_again(tmp_path):
    (tmp_path / "a").write_text(CLEAN + "junk\n")
    (tmp_path / "b").write_text('{"src": 1, "dst": 2, "time": 1700000000000}')
    seen = []
    files = FileInput([tmp_path / "a", tmp_path / "b"], Reading(), progress=lambda *at: seen.append(at))
    for _ in range(2):
        assert [row for decoded in files for row in rows_of(decoded)] == [*ROWS, ("1", "2", T)]
        assert files.skipped == {"malformed": 1}
    assert files.rereadable and seen[-1][0] == seen[-1][1]


def test_a_pipe_gives_its_edges_as_they_come(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    files = FileInput([tmp_path / "pipe"], Reading())
    rows = (row for decoded in files for row in rows_of(decoded))
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(next, rows)
        with open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            pipe.write(b"1 2 1700000000\n3 4 17000")
            assert first.result(timeout=200) == ("1", "2", T)
            pipe.write(b"00001\n")
    assert (list(rows), files.rereadable) == ([("3", "4", T + SECOND)], False)


def test_a_plain_file_on_standard_input_is_read_without_pyarrow():
    script = "import sys; from motifstream.cli.main import main; main(['edges', '-'])"
    script += "; print('pyarrow' in sys.modules)"
    result = subprocess.run([sys.executable, "-c", script], input=b"1 2 3\n", capture_output=True, check=True)
    assert result.stdout == b"src,dst,time_ns\n1,2,3000000000\nFalse\n"


def test_the_reading_options_reach_the_reader(tmp_path, capfd):
    (tmp_path / "in").write_text("a;b;at;kind\nx,y;z;1970-01-01 01:00:01;tcp\nx;z;1970-01-01 01:00:02;udp\n")
    fields = ["--src-field", "a", "--dst-field", "2", "--time-field", "at"]
    options = ["--timezone", "Europe/Prague", "--where", "kind=icmp,tcp", "--add-reply"]
    assert main(["edges", str(tmp_path / "in"), *fields, *options]) == 0
    assert capfd.readouterr().out == 'src,dst,time_ns\n"x,y",z,1000000000\nz,"x,y",1000000001\n'


@pytest.mark.parametrize("option", ["--timezone", "--encoding", "--where", "--format"])
def test_a_bad_reading_option_is_named(option, capfd):
    assert main(["edges", "-", option, "nonsense"]) == 2
    assert capfd.readouterr().err.startswith(f"motifstream: {option}: 'nonsense'")
