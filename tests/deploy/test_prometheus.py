"""A real Prometheus, with the shipped configuration, watching real runs."""

import contextlib
import json
import re
import subprocess
import time
import urllib.error
from pathlib import Path

import pytest

from cochannel.numerics.cache import CACHE_VARIABLE
from support.cluster import RAY, Cluster
from support.commands import free_port, require, start, wait_for
from support.deployment import compose_services, image_environment
from support.prometheus import (
    DEPLOY,
    QUICK_DISCOVERY,
    Prometheus,
    dashboard_queries,
    final_text,
    final_totals,
)

SERVICES = compose_services()
pytestmark = pytest.mark.ray
on_the_deployment = pytest.mark.xdist_group("cluster")


def test_a_run_that_ends_before_the_first_scrape_still_gets_its_totals_in(tmp_path):
    require("prometheus")
    port, own_port, title = free_port(), free_port(), '<script>"=1+1"\\</script>'
    configuration = (DEPLOY / "prometheus" / "local.yml").read_text().replace(":9464", f":{port}")
    (tmp_path / "local.yml").write_text(configuration)
    (tmp_path / "alerts.yml").symlink_to(DEPLOY / "prometheus" / "alerts.yml")
    options = ["--set", f"title={title}", "--metrics-port", port, "--metrics-wait", 240]
    with contextlib.ExitStack() as stack:
        run = stack.enter_context(
            start("run", "fh-mfsk", "--bits", 1, "--placement", "inline", "--json", *options)
        )
        stack.callback(run.kill)
        wait_for(lambda: final_text(port) or run.poll() is not None)

        flags = ["--config.file=local.yml", "--storage.tsdb.path=data", QUICK_DISCOVERY]
        command = ["prometheus", *flags, f"--web.listen-address=127.0.0.1:{own_port}"]
        stack.callback(stack.enter_context(subprocess.Popen(command, cwd=tmp_path)).kill)
        output, errors = run.communicate()
        assert (run.returncode, errors) == (0, "")
        result, prometheus = json.loads(output), Prometheus(own_port)
        wait_for(lambda: prometheus.is_ready() and prometheus.now("last_over_time(cochannel_running[5m])"))
        assert result["bit_errors"] > 0
        assert prometheus.totals(title) == final_totals(result)


class Container:
    """A service of the Compose file, with its command, variables and volumes, on a host of the cluster.

    There is no image: the programs are this machine's, and the container's paths are moved under a folder.
    """

    def __init__(self, name, host):
        self.host, self._service, self._root = host, SERVICES[name], host.folder / "containers" / name
        for source, target, *_ in (mount.split(":") for mount in self._service["volumes"]):
            volume = DEPLOY / source if source.startswith("./") else host.folder / "volumes" / source
            if not volume.exists():
                volume.mkdir(parents=True)
            link = self._root / Path(target).relative_to("/")
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(volume)
        variables = image_environment() | self._service.get("environment", {})
        self.log = self._root / "log"
        # Of the cluster's own settings for Ray, only its private folder is kept.
        self.env = {key: None for key in host.environment if key.startswith("RAY_") and key != "RAY_TMPDIR"}
        self.env |= {key: self._moved(value) for key, value in variables.items()}
        self.env["HOME"] = (
            host.folder
        )  # which has the file that the image has, against cloud-metadata requests
        self.env[CACHE_VARIABLE] = host.environment[CACHE_VARIABLE]  # an empty one would only cost time
        self.env["PATH"] = f"{Path(RAY).parent}:{host.environment['PATH']}"

    def _moved(self, text):
        return re.sub(
            r"(?<![\w/])/(var/lib/cochannel|etc/prometheus|prometheus)\b", rf"{self._root}\g<0>", text
        )

    def start(self, *more, program=()):
        command = [*program, *map(self._moved, self._service["command"]), *more]
        with self.log.open("w") as log:
            return self.host.start(*command, env=self.env, stdout=log, stderr=log, start_new_session=True)

    def serve(self, *more, ready, **options):
        """Start it and wait until it is ready. As Compose would, start it again if it fails."""
        for _ in range(3):
            process = self.start(*more, **options)
            wait_for(lambda process=process: time.sleep(0.2) or ready() or process.poll() is not None)
            if process.poll() is None:
                return
            self.host.kill()
        pytest.fail(self.log.read_text())

    def serve_ray(self):
        def healthy():
            with contextlib.suppress(OSError):
                return self.host.fetch(SERVICES["head"]["healthcheck"]["test"][-1])

        # The address is given because there is no route to guess it from. The log monitor only costs time.
        self.serve(f"--node-ip-address={self.host.ip}", "--include-log-monitor=false", ready=healthy)

    def execute(self, *command):
        return self.host.run(*map(self._moved, command), env=self.env).stdout


@pytest.fixture(scope="module")
def deployment():
    """The head, a worker and Prometheus of the Compose file, each on a host with no default route."""
    require("prometheus", "ip", "unshare", "nsenter", "mount", root=True)
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack)
        worker_host, watcher = cluster.add_host("worker"), cluster.add_host("prometheus")
        assert Container("token", cluster.head).start().wait() == 0

        head, prometheus = Container("head", cluster.head), Prometheus(9090, watcher.fetch)
        head.serve_ray()
        Container("prometheus", watcher).serve(
            QUICK_DISCOVERY, program=["prometheus"], ready=prometheus.is_ready
        )
        Container("worker", worker_host).serve_ray()
        yield head, prometheus


@pytest.fixture(scope="module")
def study(deployment):
    """The results of a sweep, run beside a paced job. Neither is told anything about metrics."""
    head, prometheus = deployment
    live = ["cochannel", "run", "live-jamming", "--realtime", "--set", "users=345", "--workers", "1"]
    head.execute("ray", "job", "submit", "--no-wait", "--", *live)
    sweep = ["cochannel", "sweep", "fh-mfsk", "--over", "users=340,380", "--bits", "1e6", "--workers", "1"]
    log = head.execute("ray", "job", "submit", "--", *sweep, "--set", "title=study", "--json")
    assert "did not take" not in log
    wait_for(lambda: prometheus.totals("study")["running"] == 0, seconds=60)
    return json.loads(re.search(r"^\[\{.*", log, re.MULTILINE)[0])


def empty_panels(prometheus, *dashboards, run=None):
    queries = [query for name in dashboards for query in dashboard_queries(name, run)]
    assert queries
    # test_panels.py has the searches that fill these.
    queries = [
        query for query in queries if not re.search("curve_answer|target_error|snr_db", query[1]["expr"])
    ]
    return [(title, target["expr"]) for title, target in queries if not prometheus.draws(target)]


@on_the_deployment
def test_prometheus_finds_a_submitted_job_and_gets_its_totals(deployment, study):
    _, prometheus = deployment
    assert all(result["bit_errors"] > 0 and result["actors"] > 0 for result in study)
    assert prometheus.totals("study") == final_totals(*study)


@on_the_deployment
def test_every_query_of_every_panel_returns_data(deployment, study):
    _, prometheus = deployment
    with contextlib.suppress(AssertionError):  # the next line says which stayed empty
        wait_for(lambda: time.sleep(0.5) or not empty_panels(prometheus, "run", "study", "cluster"))
    assert empty_panels(prometheus, "run", "study", "cluster") == []
    # With only the study chosen, its panels are filled too. It may have been too short for a rate.
    (found,) = prometheus.now('last_over_time(cochannel_run_info{scenario="study"}[30m])')
    empty = empty_panels(prometheus, "study", run=found["metric"]["run"])
    assert [title for title, query in empty if "rate(" not in query] == []


@on_the_deployment
def test_ray_asks_for_the_token_and_prometheus_has_it(deployment):
    head, prometheus = deployment
    with pytest.raises(urllib.error.HTTPError, match="401"):
        head.host.fetch("http://127.0.0.1:8265/api/jobs/")
    wait_for(lambda: len(prometheus.now("last_over_time(ray_node_cpu_count[30m])")) == 2, seconds=60)
