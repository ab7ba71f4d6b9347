import datetime
import gzip
import io
import tarfile
import zipfile

import openpyxl
import pytest

from motifstream.errors import UsageError
from motifstream.formats.limits import MAX_ARCHIVES
from motifstream.sources.files import unpacking
from tests.formats.helpers import SECOND, T, read

LOGS = {"x.log.10.gz": gzip.compress(b"1 2 3\n"), "x.log.9": b"dst,src,t\n3,2,4\n", "x.log": b"3 4 5\n"}
OTHERS = {
    "README": b"Data version 2\n",
    ".DS_Store": b"\0\0\0\1Bud1",
    "dns.log": b"#fields\tts\tquery\n1\tx\n",
}
ROWS = [(str(n), str(n + 1), (n + 2) * SECOND) for n in (1, 2, 3)]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:xz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(f"./{name}")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_a_folder_is_read_oldest_first_and_what_is_no_log_is_named(tmp_path):
    for name, data in (LOGS | OTHERS).items():
        (tmp_path / name).write_bytes(data)
    rows, files = read(tmp_path)
    assert (rows, files.skipped) == (ROWS, {"other_event": 1})
    assert any("README: passed over" in note for note in files.notes())


@pytest.mark.parametrize("pack", [zipped, tarred, lambda files: tarred({"in.zip": zipped(files)})])
def test_an_archive_is_read_like_a_folder(pack, read_bytes):
    assert read_bytes(pack(LOGS | OTHERS))[0] == ROWS


def test_a_doubtful_member_stops_the_reading_and_is_named(read_bytes):
    with pytest.raises(UsageError, match=r"input: b\.txt: cannot tell"):
        read_bytes(zipped({"a.txt": "1 2 3\n", "b.txt": "1 2 5 9\n2 3 6 12\n"}))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_limits_hold_inside_archives(pack, read_bytes, monkeypatch):
    nested = b"1 2 3\n"
    for _ in range(MAX_ARCHIVES + 1):
        nested = pack({"in": nested})
    with pytest.raises(UsageError, match="archives"):
        read_bytes(nested)
    with pytest.raises(UsageError, match="cut short"):
        read_bytes(pack(LOGS)[:-40])
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(UsageError, match="times its size"):
        read_bytes(pack({"in": zipped({"bomb": b"1 2 3\n" * 2**20})}))


def test_a_workbook_reads_like_the_clean_file(read_bytes):
    moment = datetime.datetime(2023, 11, 14, 22, 13, 20)
    titled = [["Calls"], [], [None, "Source", "Target", "Time", "Note"], [None, "Zoë", 7.0, moment], []]
    apart = [["Date", "Time", "From", "To"], [moment.date(), moment.time(), "Zoë", 7]]
    assert read_bytes(workbook(titled, [["Notes"]], apart))[0] == [("Zoë", "7", T)] * 2


@pytest.mark.parametrize(
    ("head", "command"),
    [
        (b"\x0c\xa5\x02\0....", "nfdump -r"),
        (gzip.compress(b"\n\r\r\n\x6c\0\0\0", mtime=0), "tshark"),
        (b"\xde\xad\xbe\xef", "rwcut"),
    ],
)
def test_a_binary_file_is_named_with_the_command_that_converts_it(head, command, read_bytes):
    with pytest.raises(UsageError, match=command):
        read_bytes(head)
