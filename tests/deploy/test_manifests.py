"""What can be known of the Compose file, the image and the manifests without running them."""

import json
import re
import shlex
import subprocess
import sys

import kubernetes_validate
import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

from motifstream.cli.main import load_commands, main, options_of
from motifstream.version import __version__
from tests.support.data import ROOT

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
OVERLAYS = {path.parent: yaml.safe_load(path.read_text()) for path in DEPLOY.glob("*/*/kustomization.yaml")}
OBJECTS = [
    found
    for folder, overlay in sorted(OVERLAYS.items())
    if folder.name != "operator"  # Kubernetes has no schemas for the operator's objects
    for name in overlay["resources"]
    if name.endswith(".yaml")
    for found in yaml.safe_load_all((folder / name).read_text())
]
PODS = [found["spec"]["template"] for found in OBJECTS if "template" in found["spec"]]
# Where the other projects' images listen unless told otherwise.
STOCK_PORTS = {"prometheus": {9090}, "alertmanager": {9093}, "grafana": {3000}}


def words(value):
    return shlex.split(value) if isinstance(value, str) else value


def commands_of(service):
    line = [*service.get("entrypoint", ["motifstream"]), *words(service["command"])]
    return [shlex.split(part) for part in line[2].split("|")] if line[:2] == ["sh", "-c"] else [line]


def container_command(pod):
    [container] = pod["spec"]["containers"]
    return container.get("command", ["motifstream"]) + container.get("args", [])


def variables(*pairs):
    return dict(pair.split("=", 1) for pair in pairs)


IMAGE_VARIABLES = variables(*re.findall(r"MOTIFSTREAM_\w+=\S+", DOCKERFILE))
CONFIG_MAP = variables(*OVERLAYS[DEPLOY / "kubernetes" / "base"]["configMapGenerator"][0]["literals"])


def listening_port(command, monkeypatch, environment):
    """Parse a command line with its program's own parser, and return the port that it would listen on."""
    if command[0] == "dask":
        cli = {"scheduler": dask_scheduler, "worker": dask_worker}[command[1]].main
        port = cli.make_context(command[1], command[2:]).params.get("port")
        return port and int(port)
    assert command[0] == "motifstream"
    runs = []
    with monkeypatch.context() as patch:
        patch.setattr(load_commands()[command[1]], "run", runs.append)
        for name, value in (IMAGE_VARIABLES | environment).items():
            patch.setenv(name, value)
        assert main(command[1:]) == 0
    if command[1] not in ("serve", "pack"):
        return None
    host, port = runs[0]["listen"]
    assert host == "0.0.0.0"
    return port


@pytest.fixture
def ports(monkeypatch):
    """The ports on which each Compose service listens."""
    kafka = SERVICES["kafka"]["environment"]["KAFKA_LISTENERS"]
    ours = {
        name: {listening_port(command, monkeypatch, {}) for command in commands_of(service)}
        for name, service in SERVICES.items()
        if "build" in service
    }
    return STOCK_PORTS | ours | {"kafka": set(map(int, re.findall(r":(\d+)", kafka)))}


def test_the_compose_file_fits_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_compose_publishes_only_ports_that_listen_and_only_on_loopback(ports):
    published = [(name, *port.split(":")) for name, s in SERVICES.items() for port in s.get("ports", [])]
    assert len({outer for _, _, outer, _ in published}) == len(published) > 0
    for name, host, _, inner in published:
        assert host == "127.0.0.1" and int(inner) in ports[name]


def test_every_address_in_the_stack_is_a_service_and_a_port_that_it_listens_on(ports):
    files = [ROOT / "docker-compose.yml", DEPLOY / "prometheus" / "prometheus.yml"]
    text = "".join(path.read_text() for path in [*files, *DEPLOY.glob("grafana/provisioning/*/*")])
    addresses = re.findall(r"(?<![\w-])([a-z][a-z-]+):(\d{4,5})\b", text)
    addresses += re.findall(r"names: \[([\w-]+)\], type: A, port: (\d+)", text)
    assert len(addresses) > 10
    for host, port in addresses:
        assert int(port) in ports[host], f"{host}:{port}"


def test_every_file_volume_and_service_that_compose_names_exists():
    volumes = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["volumes"]
    for service in SERVICES.values():
        assert service.get("depends_on", {}).keys() <= SERVICES.keys()
        assert "image" in service or (ROOT / service["build"]["dockerfile"]).is_file()
        for source, *_ in (volume.split(":") for volume in service.get("volumes", [])):
            assert (ROOT / source).is_dir() if source.startswith("./") else source in volumes
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert json.loads((DEPLOY / home.removeprefix("/etc/")).read_text())["panels"]


def test_the_image_copies_only_files_that_exist_and_are_not_ignored():
    copied = [
        name for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.M) for name in line.split()
    ]
    assert {f"!{name}" for name in copied} == set(re.findall(r"!\S+", (ROOT / ".dockerignore").read_text()))
    assert all((ROOT / name).exists() for name in copied)


@pytest.mark.parametrize("found", OBJECTS, ids=lambda found: f"{found['kind']}-{found['metadata']['name']}")
def test_each_kubernetes_object_fits_its_schema(found):
    kubernetes_validate.validate(found, kubernetes_validate.latest_version(), strict=True)


def test_each_pod_runs_a_real_command_on_the_port_that_it_declares(monkeypatch):
    for pod in PODS:
        [container] = pod["spec"]["containers"]
        port = listening_port(container_command(pod), monkeypatch, CONFIG_MAP)
        assert [declared["containerPort"] for declared in container.get("ports", [])] == (
            [port] if port else []
        )
        assert container["image"] == f"motifstream:{__version__}"


def test_each_kubernetes_service_leads_to_a_port_of_a_pod():
    services = {found["metadata"]["name"]: found["spec"] for found in OBJECTS if found["kind"] == "Service"}
    for spec in services.values():
        [pod] = [pod for pod in PODS if pod["metadata"]["labels"] == spec["selector"]]
        [port] = spec["ports"]
        assert {"name": port["targetPort"], "containerPort": port["port"]} in pod["spec"]["containers"][0][
            "ports"
        ]
    text = "".join(path.read_text() for path in DEPLOY.glob("kubernetes/*/*"))
    for host, port in re.findall(r"tcp://([\w-]+):(\d+)", text):
        assert services[host]["ports"][0]["port"] == int(port)


def test_every_variable_that_the_manifests_set_is_an_option(monkeypatch):
    patch = yaml.safe_load((DEPLOY / "kubernetes" / "scaled" / "serve-patch.yaml").read_text())
    [container] = patch["spec"]["template"]["spec"]["containers"]
    environment = CONFIG_MAP | {entry["name"]: entry["value"] for entry in container["env"]}
    assert environment.keys() <= {option.variable for option in options_of(load_commands()["serve"])}
    [pod] = [pod for pod in PODS if pod["spec"]["containers"][0]["name"] == container["name"]]
    assert listening_port(container_command(pod), monkeypatch, environment) == 9464
