"""What each stage of `serve` costs an edge on one core, in time and in memory, with no broker."""

import base64
import gzip
import io
import json
import os
import pickle
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import fastavro
import numpy as np

from benchmarks.harness import best_seconds, parser_for, print_table
from benchmarks.ingest import PARTITIONS, arrow_batches, goflow2_json, goflow2_protobuf, rows, traffic
from motifkernels.counting import count_task
from motifkernels.motif import DEFAULT_NAMES, parse_motifs
from motifstream.cli.allocator import keep_freed_memory
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.detection.windows import CountedWindows
from motifstream.edges import Edges
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.formats.decoder import Decoder
from motifstream.formats.plain import encode_json_lines, encode_text_lines
from motifstream.formats.reading import Reading
from motifstream.messages import Messages
from motifstream.node_keys import name_of
from motifstream.ordering.merger import Limits, Merger
from motifstream.runtime.finite.batch import cut
from motifstream.sources.base import Progress
from motifstream.units import SECOND

BATCH = 16_384
PLAN = Plan(parse_motifs(DEFAULT_NAMES), 10 * SECOND, budget=DEFAULT_BUDGET)

Stage = tuple[str, int, Callable[[], object]]


def batches_of(edges):
    return [edges[first : first + BATCH] for first in range(0, len(edges), BATCH)]


def suricata(edges: Edges) -> list[bytes]:
    def record(src: int, dst: int, time: int) -> dict:
        start = f"{np.datetime64(time // 1000, 'us')}+0000"
        counts = {"pkts_toserver": 6, "pkts_toclient": 4, "bytes_toserver": 714, "bytes_toclient": 1318}
        return {
            "timestamp": start, "flow_id": time // 1000, "in_iface": "eth0", "event_type": "flow",
            "src_ip": name_of(src, {}), "src_port": 40000, "dest_ip": name_of(dst, {}), "dest_port": 443,
            "proto": "TCP", "app_proto": "tls",
            "flow": counts | {"start": start, "end": start, "age": 0, "state": "closed", "alerted": False},
        }  # fmt: skip

    return [json.dumps(record(*row), separators=(",", ":")).encode() for row in rows(edges)]


def in_filebeat(records: list[bytes]) -> list[bytes]:
    around = {"@timestamp": "2023-11-14T22:14:30.250Z", "@metadata": {"beat": "filebeat", "type": "_doc"}}
    around |= {"log": {"offset": 10, "file": {"path": "/var/log/eve.json"}}, "host": {"name": "sensor-1"}}
    return [json.dumps(around | {"message": one.decode()}, separators=(",", ":")).encode() for one in records]


def under_a_key(records: list[bytes]) -> list[bytes]:
    return [b'{"schema":null,"payload":%b}' % record for record in records]


def in_arrays(records: list[bytes]) -> list[bytes]:
    return [b'{"records":[%b]}' % b",".join(records[at : at + 100]) for at in range(0, len(records), 100)]


def after_a_prefix(records: list[bytes]) -> list[bytes]:
    return [b"\0\0\0\0\7" + record for record in records]


def in_base64(records: list[bytes]) -> list[bytes]:
    return in_arrays([b'{"data":"%b"}' % base64.b64encode(record) for record in records])


def in_otlp_bodies(records: list[bytes]) -> list[bytes]:
    logs = [{"timeUnixNano": "1700000070250000000", "body": {"stringValue": one.decode()}} for one in records]
    batches = ({"scopeLogs": [{"logRecords": logs[at : at + 100]}]} for at in range(0, len(logs), 100))
    return [json.dumps({"resourceLogs": [batch]}, separators=(",", ":")).encode() for batch in batches]


def gzipped_arrays(records: list[bytes]) -> list[bytes]:
    return gzipped(in_arrays(records))


def gzipped(records: list[bytes]) -> list[bytes]:
    return list(map(gzip.compress, records))


def avro_type(name: str, value: object) -> object:
    if not isinstance(value, dict):
        return {str: "string", int: "long", bool: "boolean"}[type(value)]
    fields = [{"name": key, "type": avro_type(key, item)} for key, item in value.items()]
    return {"type": "record", "name": name, "fields": fields}


def in_avro(records: list[bytes], schema: object) -> list[bytes]:
    parsed, values = fastavro.parse_schema(schema), [io.BytesIO() for _ in records]
    for value, record in zip(values, records, strict=True):
        fastavro.schemaless_writer(value, parsed, json.loads(record))
    return [value.getvalue() for value in values]


def seconds_in_checkout(root: Path, fetches: list[list[bytes]]) -> float:
    """Time the decoder of another checkout, which is given lists of values."""
    script = (
        "import pickle, sys; from benchmarks.harness import best_seconds\n"
        "from motifstream.cli.allocator import keep_freed_memory; keep_freed_memory()\n"
        "from motifstream.formats.decoder import Decoder, Reading\n"
        "fetches, decoder = pickle.load(sys.stdin.buffer), Decoder(Reading())\n"
        "print(best_seconds(lambda: list(map(decoder.decode, fetches))))"
    )
    environment = os.environ | {"PYTHONPATH": f"{root}/kernels:{root}/service:{root}"}
    command = [sys.executable, "-c", script]
    return float(subprocess.check_output(command, input=pickle.dumps(fetches), env=environment, cwd=root))


def decoding(edges: Edges, data: Path, baseline: Path | None) -> Iterator[tuple[str, ...]]:
    """Yield each format's cost from one buffer and from a list, and its ratios to others."""
    encoders = {
        "one JSON edge": lambda batch: encode_json_lines(batch, {}),
        "one text edge": lambda batch: encode_text_lines(batch, {}),
        "goflow2 JSON": goflow2_json(data),
        "goflow2 protobuf": goflow2_protobuf(data),
        "Arrow": arrow_batches,
        "Suricata": suricata,
    }
    envelopes = {
        "in Filebeat's string": in_filebeat,
        "under a key": under_a_key,
        "in arrays": in_arrays,
        "after a registry prefix": after_a_prefix,
        "in base64": in_base64,
        "in OTLP bodies": in_otlp_bodies,
        "in gzipped arrays": gzipped_arrays,
        "each gzipped": gzipped,
    }

    def seconds(fetches: list, avro_schema: str | None = None) -> float:
        decoder = Decoder(Reading(avro_schema=avro_schema))
        assert sum(len(decoder.decode(fetch).edges) for fetch in fetches) == len(edges)
        return best_seconds(lambda: list(map(decoder.decode, fetches)))

    def nanoseconds(total: float) -> str:
        return f"{total / len(edges) * 1e9:.0f}"

    for name, encode in encoders.items():
        fetches = [encode(batch) for batch in batches_of(edges)]
        bare = seconds(list(map(Messages.of, fetches)))
        ratio = f"{bare / seconds_in_checkout(baseline, fetches):.2f}" if baseline else ""
        yield name, nanoseconds(bare), nanoseconds(seconds(fetches)), ratio, ""
        for where, wrap in envelopes.items() if name in ("Suricata", "goflow2 JSON") else ():
            wrapped = seconds([Messages.of(wrap(fetch)) for fetch in fetches])
            yield f"{name} {where}", nanoseconds(wrapped), "", "", f"{wrapped / bare:.2f}"
        if name == "Suricata":
            schema = avro_type("event", json.loads(fetches[0][0]))
            wrapped = seconds([Messages.of(in_avro(fetch, schema)) for fetch in fetches], json.dumps(schema))
            yield f"{name} in Avro", nanoseconds(wrapped), "", "", f"{wrapped / bare:.2f}"


def order(fetches: list[list[Edges]]) -> None:
    merger = Merger(Limits(), 5 * SECOND)
    for offset, fetch in enumerate(fetches):
        merger.attend(dict.fromkeys(range(PARTITIONS), Progress(False, -1)), 0, 0)
        for partition, edges in enumerate(fetch):
            merger.add(partition, edges, offset)
        merger.release()


def detect(runs) -> None:
    detector = Detector(PLAN, Tuning())
    for windows in runs:
        detector.judge(windows, str)


def core(edges: Edges) -> Iterator[Stage]:
    batches = batches_of(edges)
    fetches = [[Edges.concat([b[p::PARTITIONS], b[:0]]) for p in range(PARTITIONS)] for b in batches]
    yield "Order", len(edges), lambda: order(fetches)
    yield "Cut into windows", len(edges), lambda: sum(1 for _ in cut(batches, PLAN, 100_000))
    for estimator in ("overlap", "shifted"):
        jobs = list(cut(batches, replace(PLAN, estimator=estimator), 100_000))
        yield f"Count, `{estimator}`", len(edges), lambda jobs=jobs: [count_task(job.task) for job in jobs]
    runs = [CountedWindows.of(job, count_task(job.task)) for job in jobs]
    yield "Detect", len(edges), lambda: detect(runs)


def bytes_an_edge(edges: Edges, estimator: str) -> float:
    """The most that one worker allocates to count a window in one piece."""
    plan = replace(PLAN, estimator=estimator, shifts=1)
    task = max((job.task for job in cut([edges], plan, 1)), key=len)
    tracemalloc.start()
    count_task(task)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / len(task)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rate", type=int, default=1000, help="edges a second of event time")
    parser.add_argument("--edges", type=int, default=2_000_000)
    parser.add_argument("--baseline", type=Path, help="another checkout, whose decoder is timed too")
    parser.add_argument("--only", choices=("decoding", "core"))
    options = parser.parse_args()
    keep_freed_memory()
    edges = traffic(options.edges, options.rate)
    if options.only != "core":
        heads = ("Decoding", "ns an edge", "ns from a list", "Times the baseline", "Times the bare record")
        print_table(heads, decoding(edges[:100_000], options.data, options.baseline))
    if options.only == "decoding":
        return
    stages = core(edges)
    print_table(
        ("Stage", "ns an edge"), ((name, f"{best_seconds(work) / n * 1e9:.0f}") for name, n, work in stages)
    )
    sizes = ((f"`{name}`", f"{bytes_an_edge(edges, name):.0f}") for name in ("overlap", "shifted"))
    print_table(("Counting one window", "Bytes an edge"), sizes)


if __name__ == "__main__":
    main()
