"""Runs release 0.1 beside this code: what was written against it works, and what it stored opens."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.service.traffic import REPEATABLE, as_json, chatter, file_report, spread
from tests.support.processes import run_motifstream
from tests.support.service import Service, serve, serve_to_end

ROUTES = ("/", "/api/status", "/healthz", "/readyz", "/metrics")
# Defaults that have changed on purpose, each with a line in docs/upgrading.md.
NEW_DEFAULTS = {"serve --idle-timeout": None}
# With three columns, the only input that 0.1 took, no unit still means seconds.
NEW_ARGUMENT_DEFAULTS = {("count", "time_unit"): "None", ("estimate", "time_unit"): "None"}


@pytest.fixture(scope="module")
def interfaces(released):
    def describe(environment):
        command = [sys.executable, Path(__file__).with_name("describe.py")]
        return json.loads(subprocess.check_output(command, env=os.environ | environment))

    old, new = describe(released), describe({})
    assert old["home"] != new["home"]
    return old, new


def test_every_flag_is_still_there_with_its_meaning(interfaces):
    old, new = (interface["flags"] for interface in interfaces)
    assert old.keys() - new.keys() == set()
    for flag, was in old.items():
        now = new[flag]
        assert (now["short"], now["is_switch"]) == (was["short"], was["is_switch"]), flag
        assert now["required"] <= was["required"], flag
        assert set(was["choices"]) <= set(now["choices"]) or not now["choices"], flag
    changed = {flag: new[flag]["default"] for flag in old if new[flag]["default"] != old[flag]["default"]}
    assert changed == NEW_DEFAULTS


def test_every_python_name_takes_the_arguments_that_it_took(interfaces):
    old, new = (interface["python"] for interface in interfaces)
    assert old.keys() - new.keys() == set()
    for name, was in old.items():
        in_order = [parameter for parameter, by_keyword, _ in was if not by_keyword]
        assert [parameter for parameter, *_ in new[name]][: len(in_order)] == in_order, name
        defaults = {parameter: default for parameter, _, default in new[name]}
        for parameter, _, default in was:
            allowed = default, NEW_ARGUMENT_DEFAULTS.get((name, parameter), default)
            assert defaults.pop(parameter) in allowed or default is None, (name, parameter)
        assert None not in defaults.values(), f"{name} needs a new argument"


def paths_in(value, path=""):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in paths_in(item, f"{path}.{key}")} | {path}
    if isinstance(value, list):
        return {found for item in value for found in paths_in(item, f"{path}[]")} | {path}
    return {path}


@pytest.mark.parametrize(
    "command",
    [
        ("count", "--delta", "1s", "--motif", "ping-pong,fan-out"),
        ("estimate", *REPEATABLE),
        ("backtest", "--delta", "1s", "--motif", "ping-pong,fan-out", "--warm-up", "5"),
    ],
    ids=lambda command: command[0],
)
def test_json_keeps_its_keys_and_counts_keep_their_values(released, command, tmp_path):
    path = tmp_path / "edges.jsonl"
    path.write_bytes(b"\n".join(map(as_json, chatter(6000))))
    old, new = (
        list(map(json.loads, run_motifstream(*command, path, "--json", env=os.environ | side).splitlines()))
        for side in (released, {})
    )
    assert old and paths_in(old) - paths_in(new) == set()
    if command[0] != "backtest":
        assert values_in(new[0]) == pytest.approx(values_in(old[0]), rel=1e-9)


def values_in(report):
    return [report["edges"], *(motif["value"] for motif in report["motifs"])]


def series_of(service):
    families = text_string_to_metric_families(service.get("/metrics")[1])
    return {(family.type, s.name, *sorted(s.labels)) for family in families for s in family.samples}


def test_a_service_is_upgraded_in_mid_stream_and_shows_all_that_it_showed(released, kafka, tmp_path):
    rows, topic = chatter(12_000), kafka.create_topic(3)
    messages = spread(rows, 3)
    options = (
        *REPEATABLE,
        "--state-dir",
        tmp_path / "state",
        "--checkpoint-interval",
        "10ms",
        "--warm-up",
        "5",
    )
    shown = []
    for environment, first, stop in ((released, 0, 6000), ({}, 6000, 9000)):
        kafka.send(topic, messages[first:stop])
        with serve(kafka, topic, *options, environment=environment) as service:
            service.wait_for_metric("edges_total", stop)
            service.wait_for_metric("detector_warmed_up", 1)
            service.wait_for_metric("checkpoint_size_bytes", 1)
            assert [service.get(route)[0] for route in ROUTES] == [200] * len(ROUTES)
            shown.append(series_of(service) | paths_in(service.status()))
            assert service.stop() == 0
            assert first == 0 or "resuming from a checkpoint of 6000 edges" in service.log
    assert shown[0] - shown[1] == set()
    kafka.send(topic, messages[9000:])
    upgraded, undisturbed = serve_to_end(kafka, topic, *options), file_report(tmp_path, rows, REPEATABLE)
    # Format 1 lacks a sum that the lower end rests on, and the migration errs on the safe side.
    for ours, theirs in zip(upgraded["motifs"], undisturbed["motifs"], strict=True):
        assert 0.9 * theirs["low"] <= ours.pop("low") <= theirs.pop("low")
    assert upgraded == undisturbed


def test_a_packed_topic_that_both_releases_wrote_reads_whole(released, kafka, tmp_path):
    rows, raw, packed = chatter(6000), kafka.create_topic(2), kafka.create_topic(2)
    messages = spread(rows, 2)
    for environment, first in ((released, 0), ({}, 3000)):
        kafka.send(raw, messages[first : first + 3000])
        where = ("--brokers", kafka.address, "--topic", raw, "--to", packed)
        with Service("pack", *where, environment=environment) as packer:
            packer.wait_for_metric("pack_edges_total", 3000)
            assert packer.stop() == 0
    assert serve_to_end(kafka, packed, *REPEATABLE) == file_report(tmp_path, rows, REPEATABLE)
