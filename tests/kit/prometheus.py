"""A real Prometheus that scrapes one node and evaluates the shipped alerts."""

import contextlib
import http.client
import json
import urllib.parse
from pathlib import Path

from rig import wait_for

ALERTS = Path(__file__).resolve().parents[2] / "deploy/alerts.yml"


class Prometheus:
    """It has scraped twice once it is made. `entered` is the network namespace in which `spawn` starts it."""

    def __init__(self, spawn, folder, target, port, entered=contextlib.nullcontext):
        self.address, self.entered = f"127.0.0.1:{port}", entered
        (folder / "prometheus.yml").write_text(json.dumps({
            "global": {"evaluation_interval": "500ms"}, "rule_files": [str(ALERTS)],
            "scrape_configs": [{"job_name": "sosgate", "scrape_interval": "250ms",
                                "static_configs": [{"targets": [target]}]}]}))
        process = spawn("prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=series",
                        f"--web.listen-address={self.address}")
        process.wait_until(lambda: "Server is ready" in process.stderr, "Prometheus is ready")
        wait_for(lambda: self.query("count_over_time(sosgate_build_info[1m]) > 1"), "two scrapes")

    def query(self, text):
        with self.entered(), contextlib.closing(http.client.HTTPConnection(self.address, timeout=15)) as connection:
            connection.request("GET", "/api/v1/query?" + urllib.parse.urlencode({"query": text}))
            return json.load(connection.getresponse())["data"]["result"]

    def firing(self):
        """Each alert's name, with its area if it has one."""
        return [(each["metric"]["alertname"], each["metric"].get("area"))
                for each in self.query('ALERTS{alertstate="firing"}')]
