"""Real Prometheus and Alertmanager on the shipped configuration, with only addresses and waits changed."""

import contextlib
import json
import subprocess
import threading
import urllib.parse
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import yaml

from tests.support.data import ROOT
from tests.support.kafka import free_port
from tests.support.processes import Child, eventually, http_get, program

DEPLOY = ROOT / "deploy"


class Monitoring(contextlib.ExitStack):
    """`targets` gives each job's addresses. `notifications` fills with the calls of the webhook."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self.notifications = []
        self.children = []

    def start(self, targets):
        self._alertmanager = self._start_alertmanager(self._start_webhook())
        config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [self._alertmanager]}]
        assert targets.keys() <= {job["job_name"] for job in config["scrape_configs"]}
        config["scrape_configs"] = [
            {"job_name": job, "static_configs": [{"targets": each}]} for job, each in targets.items()
        ]
        self._prometheus = self._start("prometheus", config, f"--storage.tsdb.path={self._folder / 'tsdb'}")

    def query(self, expression):
        url = f"http://{self._prometheus}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        return json.loads(http_get(url))["data"]["result"]

    def value(self, expression):
        return next((float(series["value"][1]) for series in self.query(expression)), None)

    def rules_evaluated_at(self):
        """When every group of rules had last run. A rule that cannot run fails the test."""
        groups = json.loads(http_get(f"http://{self._prometheus}/api/v1/rules"))["data"]["groups"]
        assert [rule["lastError"] for group in groups for rule in group["rules"] if "lastError" in rule] == []
        return min(datetime.fromisoformat(group["lastEvaluation"]).timestamp() for group in groups)

    def silence(self, *matchers):
        url = f"--alertmanager.url=http://{self._alertmanager}"
        command = [program("amtool"), url, "silence", "add", *matchers, "--comment=known", "--author=test"]
        subprocess.run(command, check=True, capture_output=True)

    def alerts(self):
        """What Alertmanager holds, silenced or not."""
        return json.loads(http_get(f"http://{self._alertmanager}/api/v2/alerts"))

    def _start_webhook(self):
        notifications = self.notifications

        class Webhook(BaseHTTPRequestHandler):
            def do_POST(self):
                notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(200)
                self.end_headers()

        server = self.enter_context(HTTPServer(("127.0.0.1", 0), Webhook))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.callback(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}/"

    def _start_alertmanager(self, webhook):
        config = yaml.safe_load((DEPLOY / "alertmanager" / "alertmanager.yml").read_text())
        config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
        config["receivers"][0]["webhook_configs"] = [{"url": webhook}]
        storage = f"--storage.path={self._folder / 'alertmanager'}"
        return self._start("prometheus-alertmanager", config, storage, "--cluster.listen-address=")

    def _start(self, name, config, *options):
        address, path = f"127.0.0.1:{free_port()}", self._folder / f"{name}.yml"
        path.write_text(yaml.safe_dump(config))
        command = [program(name), f"--config.file={path}", f"--web.listen-address={address}", *options]
        child = self.enter_context(Child(command, self._folder / f"{name}.log"))
        self.children.append(child)
        eventually(lambda: http_get(f"http://{address}/-/ready"), name, child)
        return address
