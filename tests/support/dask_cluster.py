"""A real Dask scheduler and worker processes, on loopback."""

import contextlib
import os
import sys

from distributed import Client

from tests.support.kafka import free_port
from tests.support.processes import Child, eventually

DASK = (sys.executable, "-m", "dask")


class DaskCluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._port = free_port()
        self.address = f"tcp://127.0.0.1:{self._port}"
        self.workers = []
        command = [*DASK, "scheduler", "--host", "127.0.0.1", "--port", self._port, "--no-dashboard"]
        self.scheduler = self._start([*command, "--dashboard-address", "127.0.0.1:0"], "scheduler")

    def add_workers(self, count=1, **environment):
        """Start single-thread workers that nothing restarts, and wait until the scheduler has them."""
        command = [*DASK, "worker", self.address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--local-directory", self._folder]
        names = [f"worker-{len(self.workers) + index}" for index in range(count)]
        added = [self._start([*command, "--name", name], name, environment) for name in names]
        self.workers += added
        eventually(lambda: all("Registered to" in w.said() for w in added), "workers", self.scheduler, *added)
        return added

    def client(self):
        return Client(self.address, set_as_default=False)

    def _start(self, command, name, environment=None):
        log = self._folder / f"dask-{self._port}-{name}.log"
        return self.enter_context(Child(command, log, env=os.environ | (environment or {})))
