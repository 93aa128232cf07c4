"""The product, installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from support.commands import ROOT, require

SOURCES = ("numerics", "coding", "channel", "nodes", "papers", "orchestrator", "scenarios")


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.ray
def test_a_wheel_and_a_git_url_install_a_product_that_runs_from_a_read_only_folder(tmp_path):
    require("git", "unshare", "mount", root=True)
    source, wheel, git = tmp_path / "source", tmp_path / "from-wheel", tmp_path / "from-git"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*author, "commit", "--message", "All"]):
        call("git", *step, cwd=source)
    pip, alone = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index", "--no-build-isolation"]
    call(*pip, "wheel", *alone, "--wheel-dir", tmp_path, source)
    call(*pip, "install", *alone, "--target", wheel, *tmp_path.glob("*.whl"))
    call(*pip, "install", *alone, "--no-compile", "--target", git, f"git+{source.as_uri()}")
    shipped = contents(wheel / "cochannel")
    assert shipped == contents(git / "cochannel")
    assert set(shipped) == {
        name / path for name in map(type(ROOT), SOURCES) for path in contents(source / name)
    }

    (tmp_path / "channel.py").write_text("raise SystemExit('the own file of a user shadowed ours')")
    cache = tmp_path / "cache"
    environment = os.environ | {"PYTHONPATH": f"{wheel}:{tmp_path}", "COCHANNEL_CACHE_DIR": str(cache)}
    options = {"cwd": tmp_path, "env": environment}
    where = call(sys.executable, "-c", "import cochannel.nodes as nodes; print(nodes.__file__)", **options)
    read_only = ["unshare", "--mount", "sh", "-c", 'mount --bind -o ro "$0" "$0" && exec "$@"', wheel]
    command = [wheel / "bin/cochannel", "run", "fh-mfsk", "--placement", "inline", "--bits", 1, "--json"]
    result = json.loads(call(*read_only, *command, **options))
    assert where.startswith(str(wheel)) and result["users"] == 345 and 0 < result["ber"] < 1e-3
    on_actors = [wheel / "bin/cochannel", "run", "fh-mfsk", "--bits", 1, "--json"]
    on_ray = json.loads(call(*on_actors, **options | {"env": environment | {"PYTHONPATH": str(git)}}))
    assert on_ray["actors"] > 2 and on_ray["bit_errors"] == result["bit_errors"]
    assert list(cache.rglob("*decode_rows*.nbc")), "the kernels are kept for the next process"
