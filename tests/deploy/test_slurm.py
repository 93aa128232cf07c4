"""deploy/slurm/study.sbatch under a real Slurm, on two nodes that each have namespaces of their own."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cochannel.orchestrator import Scenario, run
from support import unreliable
from support.cluster import Cluster
from support.commands import ROOT, require, wait_for
from support.watched import counts

pytestmark = [pytest.mark.ray, pytest.mark.slow]
SCRIPT = ROOT / "deploy" / "slurm" / "study.sbatch"
CONFIGURATION = """
ClusterName=test
SlurmctldHost=head(10.77.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=head NodeAddr=10.77.0.1 CPUs=4 RealMemory=8000
NodeName=other NodeAddr=10.77.0.2 CPUs=4 RealMemory=8000
PartitionName=all Nodes=head,other Default=YES State=UP
"""


@pytest.fixture
def slurm():
    require("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter", "mount", root=True)
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack)
        folder = cluster.folder
        cluster.add_host("other")
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        cluster.environment |= {
            "SLURM_CONF": folder / "slurm.conf",
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "COCHANNEL_SCRATCH": folder / "ray",
        }
        log = stack.enter_context((folder / "daemons.log").open("w"))
        stack.callback(lambda: print((folder / "daemons.log").read_text()))
        quiet = {"stdout": log, "stderr": subprocess.STDOUT}
        cluster.head.run("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--key-file={folder}/munge.key", f"--socket={folder}/munge.socket"]
        files += [f"--pid-file={folder}/munge.pid", f"--seed-file={folder}/munge.seed"]
        cluster.head.start("munged", "--foreground", "--force", *files, **quiet)
        wait_for((folder / "munge.socket").exists)
        cluster.head.start("slurmctld", "-D", **quiet)
        for host in cluster.hosts:
            host.start("slurmd", "-D", "-N", host.name, **quiet)
        wait_for(lambda: cluster.head.run("sinfo", "--noheader", "--format=%t %D").stdout == "idle 2\n")
        yield cluster


def test_a_study_is_stopped_by_its_time_limit_and_continues_to_inlines_counts(slurm):
    head = slurm.head
    scenario = slurm.folder / "study.toml"
    output = slurm.folder / "slurm-1.out"
    journal = slurm.folder / "out" / "journal.jsonl"

    def ask_for(bits):
        scenario.write_text(f'nap_seconds = 0.02\nscheme.name = "unreliable"\nstop.bits = {bits}\n')

    def until(condition):
        try:
            wait_for(lambda: condition() or time.sleep(0.5))
        except AssertionError:
            pytest.fail(output.read_text())

    def state():
        return re.search(r"JobState=(\w+)", head.run("scontrol", "show", "job", 1).stdout)[1]

    def commands(host):
        found = []
        for process in host.processes():
            with contextlib.suppress(Exception):
                found.append(" ".join(process.cmdline()))
        return found

    def all_work():
        assert state() in ("PENDING", "RUNNING")
        return all(any("NetworkActor.run_range" in line for line in commands(host)) for host in slurm.hosts)

    def rays():
        return [
            line for host in slurm.hosts for line in commands(host) if re.search("ray(let|::| st)|gcs_", line)
        ]

    ask_for(10**15)
    bystander = head.start("bash", "-c", "exec -a ray::IDLE sleep 1000")  # `ray stop` would end it
    sizes = ["--nodes=2", "--cpus-per-task=1", "--mem-per-cpu=1500", "--time=20"]
    study = ["cochannel", "sweep", scenario, "--out", "out", "--json"]
    head.run(
        "sbatch", *sizes, SCRIPT, *study, env=unreliable.install(slurm.folder) | {"RAY_AUTH_TOKEN": None}
    )
    until(all_work)
    for raylet in [line for line in rays() if "raylet/raylet" in line.split()[0]]:
        assert re.search(r"\bCPU,1\b", raylet)
        assert int(re.search(r",memory,(\d+)", raylet)[1]) < 1500 * 2**20

    # The script asks for its signal two minutes before the end, so it is now due.
    head.run("scontrol", "update", "JobId=1", "EndTime=now+110")
    until(lambda: state() == "PENDING")
    assert rays() == ["ray::IDLE 1000"] and bystander.poll() is None
    assert [host.run("ls", "ray").stdout for host in slurm.hosts] == ["", ""]
    (stopped,) = json.loads(re.search(r"^\[\{.*", output.read_text(), re.MULTILINE)[0])
    assert stopped["stop_reason"] == "interrupted" and stopped["bits"] > 0
    before = journal.read_text()

    ask_for(bits := stopped["bits"] + 50_000)
    head.run("scontrol", "update", "JobId=1", "TimeLimit=20")
    until(lambda: state() in ("COMPLETED", "FAILED"))
    assert state() == "COMPLETED", output.read_text()
    (finished,) = json.loads(re.findall(r"^\[\{.*", output.read_text(), re.MULTILINE)[1])
    inline = run(Scenario.load(unreliable.Unreliable).with_stop(bits=bits), placement="inline")
    assert counts(finished) == counts(inline.to_dict())
    assert journal.read_text().startswith(before)
