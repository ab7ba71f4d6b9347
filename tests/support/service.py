"""Runs `motifstream serve`, or another command that serves HTTP, as a process."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

# Long enough to compile every kernel on a busy machine.
PATIENCE_SECONDS = 240

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_until(condition, seconds=PATIENCE_SECONDS):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never held")
        time.sleep(0.05)
    return value


class Service:
    """`with Service("serve", "--brokers", ...) as service`. It listens on a free port of loopback."""

    def __init__(self, *arguments, environment=None):
        arguments = [str(argument) for argument in arguments]
        listen = [] if "--listen" in arguments else ["--listen", "127.0.0.1:0"]
        self._folder = tempfile.TemporaryDirectory(prefix="motifstream-service-")
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        self._url = None
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "motifstream", *arguments, *listen],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=os.environ | (environment or {}),
            )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()
        self._folder.cleanup()

    @property
    def log(self):
        return self._err.read_text()

    @property
    def output(self):
        return self._out.read_text()

    @property
    def url(self):
        """Without a slash at the end."""
        self._url = self._url or self.wait_for(lambda: re.search(r"/metrics at (http://\S+)/", self.log))[1]
        return self._url

    def get(self, path):
        """The status code and the text."""
        try:
            with _direct.open(self.url + path, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def status(self):
        return json.loads(self.get("/api/status")[1])

    def metric(self, name, **labels):
        """The sum of the samples that have these labels, or None. The name may leave out `motifstream_`."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name in (name, f"motifstream_{name}") and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def wait_for(self, condition, seconds=PATIENCE_SECONDS):
        """The first true value of `condition()`. Fails with the log if the process ends first."""

        def checked():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"the service ended with {self.process.returncode}:\n{self.log}"
            return value

        try:
            return wait_until(checked, seconds)
        except (TimeoutError, urllib.error.URLError) as error:
            raise AssertionError(f"{error}; the log is:\n{self.log}") from None

    def wait_for_metric(self, name, least, **labels):
        self.wait_for(lambda: (self.metric(name, **labels) or 0) >= least)

    def wait_until_ready(self):
        self.wait_for(lambda: self.get("/readyz")[0] == 200)

    def wait(self):
        """The exit status."""
        return self.process.wait(PATIENCE_SECONDS)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def report(self):
        """What a run with `--until-end --json` prints."""
        assert self.wait() == 0, self.log
        return json.loads(self.output)


def serve(kafka, topic, *options, environment=None):
    return Service("serve", "--brokers", kafka.address, "--topic", topic, *options, environment=environment)


def serve_to_end(kafka, topic, *options, environment=None):
    """The JSON report of `serve --until-end`."""
    with serve(kafka, topic, "--until-end", "--json", *options, environment=environment) as service:
        return service.report()
