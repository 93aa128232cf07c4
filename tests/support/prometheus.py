"""Reading a run's metrics, directly or through a real Prometheus."""

import json
import math
import re
import time
import urllib.parse
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from support.commands import ROOT

DEPLOY = ROOT / "deploy"
#: Takes 5 s off Prometheus's reaction to a new target.
QUICK_DISCOVERY = "--scrape.discovery-reload-interval=200ms"


def fetch(url, headers=None):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, headers=headers or {}), timeout=60) as reply:
        return reply.read().decode()


def scrape(port, *, as_prometheus=False, host="127.0.0.1"):
    """The text of /metrics, or None while nothing listens."""
    headers = {"X-Prometheus-Scrape-Timeout-Seconds": "10"} if as_prometheus else None
    try:
        return fetch(f"http://{host}:{port}/metrics", headers)
    except OSError:
        return None


def samples(text):
    return [sample for family in text_string_to_metric_families(text or "") for sample in family.samples]


def values(text, name, **labels):
    return [
        sample.value
        for sample in samples(text)
        if sample.name == f"cochannel_{name}" and labels.items() <= sample.labels.items()
    ]


def final_text(port):
    """The text of /metrics once the run has ended, else None."""
    text = scrape(port)
    return text if values(text, "running") == [0] else None


def dashboard_queries(name, run=None):
    """Each panel's title with each of its targets, and Grafana's variables filled in: one run, or all."""
    board = json.loads((DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text())
    (chooser,) = [variable for variable in board["templating"]["list"] if variable["name"] == "run"]
    variables = {"$run": run or chooser["allValue"], "$__range": "30m", "$__rate_interval": "8s"}
    variables["$axis"] = "snr_db"
    return [
        (panel["title"], target | {"expr": re.sub(r"\$\w+", lambda name: variables[name[0]], target["expr"])})
        for panel in board["panels"]
        for target in panel["targets"]
    ]


class Prometheus:
    """The HTTP interface of a running Prometheus. ``get`` fetches a URL from where that can be reached."""

    def __init__(self, port, get=fetch):
        self._port, self._get, self._since = port, get, time.time()

    def _ask(self, path, **parameters):
        url = f"http://127.0.0.1:{self._port}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        return json.loads(self._get(url))["data"]["result"]

    def is_ready(self):
        try:
            return bool(self._ask("query", query="vector(1)"))
        except OSError:
            return False

    def now(self, query):
        return self._ask("query", query=query)

    def totals(self, title):
        """The last counts that Prometheus took of the run with this title, named as in its result."""

        def last(name):
            found = self.now(f"last_over_time(cochannel_{name}{{scenario={json.dumps(title)}}}[30m])")
            return float(found[0]["value"][1]) if len(found) == 1 else math.nan

        counts = {name: last(f"{name}_total") for name in ("bit_errors", "blocks", "block_errors")}
        return counts | {"bits": 8 * last("payload_bytes_total"), "running": last("running")}

    def over_time(self, query):
        """Each series' values, a second apart, since this object was made."""
        return self._ask("query_range", query=query, start=self._since, end=time.time(), step=1)

    def draws(self, target):
        """Whether a panel's target gives a finite number, in series that have the labels of its legend."""
        if target["instant"]:
            found = [row | {"values": [row["value"]]} for row in self.now(target["expr"])]
        else:
            found = self.over_time(target["expr"])
        legend = set(re.findall(r"{{(\w+)}}", target["legendFormat"])) - {"alertname"}
        return any(
            legend <= row["metric"].keys() and math.isfinite(float(value))
            for row in found
            for _, value in row["values"]
        )


def final_totals(*results):
    """What ``Prometheus.totals`` should give for a command that printed these results."""
    names = ("bits", "bit_errors", "blocks", "block_errors")
    return {name: sum(result[name] for result in results) for name in names} | {"running": 0}
