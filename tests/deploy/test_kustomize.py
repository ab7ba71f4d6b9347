"""The manifests, as kustomize builds them."""

import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml

from tests.support.data import ROOT
from tests.support.processes import program

DEPLOY = ROOT / "deploy"


def built(overlay):
    command = ["kustomize", "build"] if shutil.which("kustomize") else [program("kubectl"), "kustomize"]
    done = subprocess.run([*command, DEPLOY / "kubernetes" / overlay], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {(found["kind"], found["metadata"]["name"]): found for found in yaml.safe_load_all(done.stdout)}


def pod_of(objects):
    return objects["StatefulSet", "motifstream"]["spec"]["template"]["spec"]


def variables_of(objects):
    [container] = pod_of(objects)["containers"]
    shared = objects["ConfigMap", container["envFrom"][0]["configMapRef"]["name"]]["data"]
    return shared | {entry["name"]: entry["value"] for entry in container.get("env", [])}


@pytest.mark.parametrize("overlay", ["base", "scaled"])
def test_what_is_built_fits_its_schemas_and_keeps_its_compiled_kernels(overlay):
    objects = built(overlay)
    for found in objects.values():
        kubernetes_validate.validate(found, kubernetes_validate.latest_version(), strict=True)
    mounts = {mount["mountPath"]: mount["name"] for mount in pod_of(objects)["containers"][0]["volumeMounts"]}
    assert mounts["/var/cache/motifstream"] == mounts["/var/lib/motifstream"] == "state"


def test_each_topic_has_a_state_directory_of_its_own():
    base, scaled = variables_of(built("base")), variables_of(built("scaled"))
    assert base["MOTIFSTREAM_TOPIC"] != scaled["MOTIFSTREAM_TOPIC"]
    assert scaled["MOTIFSTREAM_STATE_DIR"] == base["MOTIFSTREAM_STATE_DIR"] + "/packed"


@pytest.mark.parametrize(("topic", "folder"), [("edges", "."), ("edges-packed", "packed")])
def test_scaled_takes_over_only_the_checkpoints_of_the_packed_topic(topic, folder, tmp_path):
    [mover] = pod_of(built("scaled"))["initContainers"]
    subprocess.run(mover["command"], cwd=tmp_path, check=True)  # on a new volume
    name = "checkpoint-000000000007"
    (tmp_path / name).write_bytes(
        b'motifstream checkpoint 1\n\0\xff{"settings":{"--topic":"%s"}}' % topic.encode()
    )
    subprocess.run(mover["command"], cwd=tmp_path, check=True)
    assert list(tmp_path.rglob(name)) == [tmp_path / folder / name]


def test_the_operator_gets_the_same_rules_and_scrapes_under_the_job_names_that_they_use():
    objects = built("operator")
    rules = yaml.safe_load((DEPLOY / "prometheus" / "rules.yml").read_text())
    assert objects["PrometheusRule", "motifstream"]["spec"] == rules, (
        "make deploy/kubernetes/operator/rules.yaml"
    )
    monitor = objects["ServiceMonitor", "motifstream"]["spec"]
    [selector], [endpoint], scaled = (
        monitor["selector"]["matchExpressions"],
        monitor["endpoints"],
        built("scaled"),
    )
    for job in ("motifstream", "motifstream-pack"):
        service = scaled["Service", job]
        assert service["metadata"]["labels"][monitor["jobLabel"]] == job
        assert service["metadata"]["labels"][selector["key"]] in selector["values"]
        assert endpoint["port"] in [port["name"] for port in service["spec"]["ports"]]
