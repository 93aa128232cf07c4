"""The deploy files under the validators that need neither Docker, Kubernetes nor Grafana."""

import importlib.metadata
import json
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import kubernetes_validate
import pytest
import typer
import yaml

from cochannel.orchestrator.cli.shared import app
from support.commands import ROOT, require
from support.deployment import compose_services, dockerfile, image_environment
from support.prometheus import DEPLOY, dashboard_queries

BIN = Path(sys.executable).parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SERVICES = compose_services()
DOCUMENTS = [
    document for path in (DEPLOY / "kuberay").iterdir() for document in yaml.safe_load_all(path.read_text())
]
OBJECTS = {document["kind"]: document for document in DOCUMENTS}
MONITORS = {item["metadata"]["name"]: item["spec"] for item in DOCUMENTS if item["kind"] == "PodMonitor"}
SUBMITTER = OBJECTS["RayJob"]["spec"]["submitterPodTemplate"]
CLUSTER = OBJECTS["RayCluster"]["spec"]
GROUPS = [CLUSTER["headGroupSpec"], *CLUSTER["workerGroupSpecs"]]
CONTAINERS = [container for group in GROUPS for container in group["template"]["spec"]["containers"]]


def passes(program, *arguments):
    require(str(program))
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["local.yml", "cluster.yml"])
def test_promtool_accepts_the_configuration(name, tmp_path):
    folder = shutil.copytree(DEPLOY / "prometheus", tmp_path / "prometheus")
    (folder / "token").mkdir(exist_ok=True)
    (folder / "token" / "ray").touch()
    passes("promtool", "check", "config", "--lint-fatal", folder / name)


def test_the_alerts_pass_their_unit_tests():
    passes("promtool", "test", "rules", DEPLOY / "prometheus" / "alerts.test.yml")


def test_the_committed_dashboards_are_what_the_generator_writes(tmp_path):
    def contents(folder):
        return {path.name: path.read_text() for path in folder.iterdir()}

    passes(sys.executable, DEPLOY / "grafana" / "generate.py", tmp_path)
    assert contents(tmp_path).keys() == {"run.json", "study.json", "traffic.json", "cluster.json"}
    assert contents(DEPLOY / "grafana" / "dashboards") == contents(tmp_path), "run deploy/grafana/generate.py"


def test_promtool_parses_every_query_of_the_dashboards(tmp_path):
    targets = [
        target for name in ("run", "study", "traffic", "cluster") for _, target in dashboard_queries(name)
    ]
    rules = [{"record": f"query:{number}", "expr": target["expr"]} for number, target in enumerate(targets)]
    (tmp_path / "rules.json").write_text(json.dumps({"groups": [{"name": "panels", "rules": rules}]}))
    passes("promtool", "check", "rules", tmp_path / "rules.json")


def test_hadolint_accepts_the_dockerfile():
    passes(BIN / "hadolint", DEPLOY / "Dockerfile")


def test_the_build_context_holds_what_pip_needs():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    folders = PROJECT["tool"]["setuptools"]["package-dir"].values()
    needed = {"pyproject.toml", "constraints.txt", PROJECT["project"]["readme"], *folders}
    assert {line[1:] for line in lines if line.startswith("!")} == needed


def test_the_compose_file_fits_the_compose_specification_and_its_mounts_exist():
    passes(BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    named = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["volumes"]
    for source in (mount.split(":")[0] for service in SERVICES.values() for mount in service["volumes"]):
        assert (DEPLOY / source).exists() if source.startswith("./") else source in named


def test_docker_compose_reads_the_file_and_every_ray_container_is_checked_and_keeps_its_kernels():
    require("docker-compose")
    done = subprocess.run(["docker-compose", "config"], capture_output=True, text=True, cwd=DEPLOY)
    assert done.returncode == 0, done.stderr
    resolved = yaml.safe_load(done.stdout)["services"]
    assert resolved.keys() == SERVICES.keys()
    for name in ("head", "worker"):
        assert "local_raylet_healthz" in resolved[name]["healthcheck"]["test"][-1]
        cache = SERVICES[name]["environment"]["COCHANNEL_CACHE_DIR"]
        assert f"cache:{cache}" in SERVICES[name]["volumes"]
        assert any(cache in line.split() for line in dockerfile("RUN"))  # or root would own the volume


def test_shellcheck_accepts_the_slurm_script():
    passes("shellcheck", DEPLOY / "slurm" / "study.sbatch")


def test_rays_autoscaler_reads_the_cluster_as_one_that_grows_from_a_head_without_cores():
    from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr

    applied = OBJECTS["RayCluster"] | {"metadata": {"name": "cochannel", "namespace": "default"}}
    groups = _derive_autoscaling_config_from_ray_cr(applied)["available_node_types"]
    assert CLUSTER["enableInTreeAutoscaling"] is True
    assert groups["headgroup"]["resources"]["CPU"] == 0
    assert (groups["workers"]["min_workers"], groups["workers"]["max_workers"]) == (0, 16)
    assert groups["workers"]["resources"]["CPU"] == 2


def test_grafana_is_provisioned_with_what_compose_gives_it():
    def provisioned(kind):
        (path,) = (DEPLOY / "grafana" / "provisioning" / kind).iterdir()
        return yaml.safe_load(path.read_text())

    (provider,), (source,) = provisioned("dashboards")["providers"], provisioned("datasources")["datasources"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in SERVICES["grafana"]["volumes"]
    assert source["url"] == f"http://prometheus:{SERVICES['prometheus']['ports'][0].split(':')[-1]}"
    scraping = yaml.safe_load((DEPLOY / "prometheus" / "cluster.yml").read_text())["global"]
    assert source["jsonData"]["timeInterval"] == scraping["scrape_interval"]


@pytest.mark.parametrize("version", ["1.30", "1.35"])
def test_the_pods_and_the_volume_fit_the_kubernetes_schema(version):
    templates = [SUBMITTER, *(group["template"] for group in GROUPS)]
    pods = [{"apiVersion": "v1", "kind": "PodTemplate", "template": template} for template in templates]
    for document in (*pods, OBJECTS["PersistentVolumeClaim"]):
        assert kubernetes_validate.validate(document, version, strict=True) == version


def test_ray_start_understands_the_parameters_of_each_group():
    from ray.scripts.scripts import start

    for group in GROUPS:
        # As KubeRay writes them for its shell.
        pairs = group["rayStartParams"].items()
        flags = " ".join(f"--{key}" if value == "true" else f"--{key}={value}" for key, value in pairs)
        parsed = start.make_context("start", shlex.split(flags)).params
        assert parsed["disable_usage_stats"]
        assert json.loads(parsed["resources"]) == {"TPU": 0}


def test_the_ray_job_is_a_valid_command_that_the_pod_monitor_scrapes():
    job, name = OBJECTS["RayJob"]["spec"], OBJECTS["RayCluster"]["metadata"]["name"]
    _, command, *arguments = shlex.split(job["entrypoint"])
    options = typer.main.get_command(app).commands[command].make_context(command, arguments).params
    head = CONTAINERS[0]
    assert job["clusterSelector"] == {"ray.io/cluster": name}
    assert MONITORS["cochannel-ray"]["selector"]["matchLabels"] == job["clusterSelector"]
    assert MONITORS["cochannel-job"]["selector"]["matchLabels"] == SUBMITTER["metadata"]["labels"]
    (endpoint,) = MONITORS["cochannel-job"]["podMetricsEndpoints"]
    assert endpoint["relabelings"][0]["replacement"] == f"{name}-head-svc.$1.svc:{options['metrics_port']}"
    for container in (head, *SUBMITTER["spec"]["containers"]):
        assert {"name": endpoint["port"], "containerPort": options["metrics_port"]} in container["ports"]
    assert Path(options["out"]).is_relative_to(head["volumeMounts"][0]["mountPath"])


def test_versions_agree():
    def minor(version):
        return version.split(".")[:2]

    ours = [SERVICES[name]["image"] for name in ("token", "head", "worker")]
    ours += [container["image"] for container in (*CONTAINERS, *SUBMITTER["spec"]["containers"])]
    assert set(ours) == {f"cochannel:{PROJECT['project']['version']}"}
    assert f"ray=={CLUSTER['rayVersion']}" in (ROOT / "constraints.txt").read_text().splitlines()
    sdk = importlib.metadata.version("grafana-foundation-sdk").partition("!")[2]
    assert minor(SERVICES["grafana"]["image"].partition(":")[2]) == minor(sdk)


def test_published_ports_bind_loopback():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    assert not any(service.get("network_mode") == "host" for service in SERVICES.values())
    assert CLUSTER["headGroupSpec"]["serviceType"] == "ClusterIP"
    assert not any("hostPort" in port for container in CONTAINERS for port in container["ports"])


def test_tokens_are_on_and_no_secret_is_shipped():
    assert image_environment()["RAY_AUTH_MODE"] == CLUSTER["authOptions"]["mode"] == "token"
    names = [
        *image_environment(),
        *(name for each in SERVICES.values() for name in each.get("environment", ())),
    ]
    assert not [name for name in names if name.endswith(("PASSWORD", "TOKEN", "SECRET"))]
    assert "Secret" not in OBJECTS
    # Or Grafana would make the account admin, with the password admin.
    assert SERVICES["grafana"]["environment"]["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"


def test_nothing_reports_usage_or_asks_for_cloud_metadata():
    image, grafana = image_environment(), SERVICES["grafana"]["environment"]
    assert image["RAY_USAGE_STATS_ENABLED"] == "0"
    assert "://" not in image["RAY_USAGE_STATS_REPORT_URL"]
    assert any(
        f"echo '{{}}' > {image['HOME']}/ray_bootstrap_config.yaml" in line for line in dockerfile("RUN")
    )
    for switch in ("REPORTING_ENABLED", "CHECK_FOR_UPDATES", "CHECK_FOR_PLUGIN_UPDATES"):
        assert grafana[f"GF_ANALYTICS_{switch}"] == "false"
