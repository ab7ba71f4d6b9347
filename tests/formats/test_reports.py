"""Small inputs in the shape of public reports and files. INDEX.tsv says how each has to behave."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from motifstream.cli.main import main

REPORTS = Path(__file__).with_name("reports")
with (REPORTS / "INDEX.tsv").open() as index:
    ROWS = list(csv.DictReader(index, delimiter="\t", quoting=csv.QUOTE_NONE))
CAUSES = {
    "tij_relative.dat": "column 1 rises and column 3 does not.*--time-field 1",
    "lanl_flows.csv": "9 columns and no header.*--src-field 3 --dst-field 5",
    "konect_static_weights.txt": "no time column.*KONECT.*weight",
    "aml_same_name_twice.csv": "columns 3 and 5 have the same name",
    "telegraf_line_protocol.txt": 'key=value.*data_format = "json"',
    "pandas_index_no_names.csv": "column 1 counts the rows",
    "gephi_weight_header.csv": "no time in the fields Source, Target, Weight; give --time-field",
    "date_and_hhmm.csv": "beside the column date; give --time-field",
    "confluent_avro.hex": "Schema Registry prefix and is probably Avro",
    "akvorado.hex": "protobuf, but not goflow2's",
    "goflow_v1_text.txt": "key:value text",
}


def edges(name, options, capfd):
    status = main(["edges", str(REPORTS / name), *options])
    return status, *capfd.readouterr()


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_an_input_is_read_rightly_or_refused_with_advice_that_works(row, capfd):
    name = row["file"]
    status, out, err = edges(name, shlex.split(row["options"]), capfd)
    assert status in {"read": [0], "ask": [2], "read or ask": [0, 2]}[row["must"]], err
    if row["must"] == "ask":
        assert re.search(CAUSES[name], err)
    advice = re.search(r"(?:--(?:(?:src|dst|time)-field|encoding) (?!FIELD)[\w+]+ ?)+", err)
    if status and advice:
        status, out, err = edges(name, advice[0].split(), capfd)
        assert status == 0, err
    if status == 0 and row["must"] != "ask":
        assert out == (REPORTS / f"{name}.expected.csv").read_text()


def test_avro_values_are_read_with_the_schema_that_is_asked_for(tmp_path, capfd):
    fields = [{"name": name, "type": "string"} for name in ("ip_src", "ip_dst", "timestamp_start")]
    (tmp_path / "flow.avsc").write_text(json.dumps({"type": "record", "name": "flow", "fields": fields}))
    out = edges("confluent_avro.hex", ["--avro-schema", str(tmp_path / "flow.avsc")], capfd)[1]
    assert out == (REPORTS / "confluent_json.hex.expected.csv").read_text()
