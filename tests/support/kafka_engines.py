"""Two ways to run the same Apache Kafka node from the same folder: a container, or a local JVM."""

import contextlib
import fcntl
import functools
import os
import shlex
import shutil
import subprocess
from pathlib import Path

VERSION = os.environ.get("MOTIFSTREAM_TEST_KAFKA_VERSION", "4.4.0")
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "motifstream"
# A quick start matters more here than peak speed.
JAVA = ("java", "-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")


class KafkaUnavailable(Exception):
    """This machine has neither a Docker engine nor Java with Maven."""


def choose_engine(clustered=False):
    """The nodes of a cluster find each other on loopback, which containers do not share."""
    if not clustered and _docker_runs():
        return Container
    if shutil.which("java") and (_jar_folder().exists() or shutil.which("mvn")):
        return LocalJvm
    raise KafkaUnavailable("Kafka needs Java 17 and Maven" + ("" if clustered else ", or a Docker engine"))


class LocalJvm:
    bind_host = "127.0.0.1"

    def __init__(self, folder, ports, format_options):
        script = _script(folder, download_jars(), format_options)
        with open(folder / "kafka.log", "ab") as log:
            self._process = subprocess.Popen(["sh", "-c", script], stdout=log, stderr=log)

    def is_running(self):
        return self._process.poll() is None

    def send_signal(self, number):
        self._process.send_signal(number)

    def stop(self, gracefully):
        if gracefully:
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(120)
        self._process.kill()
        self._process.wait()


class Container:
    bind_host = "0.0.0.0"  # inside the container; its ports are published on loopback only

    def __init__(self, folder, ports, format_options):
        from testcontainers.core.container import DockerContainer

        script = _script(folder, "/opt/kafka/libs", format_options)
        log = shlex.quote(str(folder / "kafka.log"))
        self._container = DockerContainer(f"apache/kafka:{VERSION}")
        self._container.with_kwargs(entrypoint=["sh", "-c"], user=str(os.getuid()))
        self._container.with_command([f"exec >>{log} 2>&1; {script}"])
        self._container.with_volume_mapping(str(folder), str(folder), "rw")
        for port in ports:
            self._container.with_bind_ports(port, ("127.0.0.1", port))
        self._container.start()

    def is_running(self):
        container = self._container.get_wrapped_container()
        container.reload()
        return container.status != "exited"

    def stop(self, gracefully):
        if gracefully:
            self._container.get_wrapped_container().stop(timeout=60)
        self._container.stop()


def _script(folder, jars, format_options):
    logging = ("defaultLogLevel=warn", "showDateTime=true")
    java = [*JAVA, *(f"-Dorg.slf4j.simpleLogger.{option}" for option in logging), "-cp", f"{jars}/*"]
    settings = str(folder / "server.properties")
    start = "exec " + shlex.join([*java, "kafka.Kafka", settings])
    if (folder / "data" / "meta.properties").exists():
        return start
    storage = ["kafka.tools.StorageTool", "format", "-t", "motifstream-test-kafkA", "-c", settings]
    return f"{shlex.join([*java, *storage, *format_options])} && {start}"


@functools.cache
def _docker_runs():
    try:
        import docker

        return docker.from_env(timeout=5).ping()
    except Exception:  # a missing client, socket or permission all mean the same here
        return False


def _jar_folder():
    return CACHE / f"kafka-{VERSION}"


def download_jars():
    """The folder of Kafka's jars, filled by Maven on first use."""
    jars = _jar_folder()
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "kafka.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # parallel test workers share the cache
        if not jars.exists():
            partial = CACHE / f"{jars.name}.partial"
            pom = Path(__file__).with_name("kafka-pom.xml")
            options = [f"-Dkafka.version={VERSION}", f"-DoutputDirectory={partial}"]
            subprocess.run(
                ["mvn", "-q", "-B", "-f", pom, *options, "dependency:copy-dependencies"], check=True
            )
            partial.rename(jars)
    return jars


if __name__ == "__main__":
    print(download_jars())
