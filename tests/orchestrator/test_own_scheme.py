"""The tutorial's scheme, installed as its reader would install it."""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from support.commands import ROOT, cochannel

EXAMPLE, TUTORIAL = ROOT / "docs/slotted-aloha", ROOT / "docs/own-scheme.md"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aloha")
    shutil.copytree(EXAMPLE, folder / "source")
    flags = "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"
    pip = [sys.executable, "-m", "pip", "install", *flags, "--target", folder / "site", folder / "source"]
    subprocess.run(pip, check=True)
    return folder / "site"


def publish(folder, line, code=""):
    """A package whose only entry point is ``line``. Returns the environment that sees it."""
    (info := folder / "other-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: other\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[cochannel.schemes]\n{line}\n")
    (folder / "other.py").write_text(code)
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.mark.ray
def test_installed_scheme_peaks_at_one_over_e_on_ray(site, tmp_path):
    # Only the driver can import it, as on a cluster whose hosts do not have it.
    driver = (
        f"import sys; sys.path.append({str(site)!r}); from cochannel.orchestrator.cli import main; main()"
    )
    words = shlex.split("sweep slotted-aloha --over load=0.5,1,2 --bits 1.5e6 --workers 1 --json")
    done = subprocess.run(
        [sys.executable, "-c", driver, *words], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert results[0]["actors"] == 1
    for result in results:
        load = result["point"]["load"]
        textbook = load * math.exp(-load)  # 200 users, not infinitely many, add less than 0.0012
        margin = 0.0012 + 4 * math.sqrt(textbook * (1 - textbook) / result["trials"])
        assert result["figures"]["throughput"] == pytest.approx(textbook, abs=margin)
    assert max(results, key=lambda result: result["figures"]["throughput"])["point"] == {"load": 1}


@pytest.mark.ray
def test_the_tutorial_shows_the_example_and_its_scripts_run(tmp_path):
    scheme, *scripts = re.findall(r"```python\n(.*?)```", TUTORIAL.read_text(), re.S)
    assert scheme == (EXAMPLE / "slotted_aloha.py").read_text()
    (tmp_path / "slotted_aloha.py").write_text(scheme)
    (tmp_path / "study.py").write_text("\n".join(scripts))
    subprocess.run([sys.executable, "study.py"], cwd=tmp_path, check=True)
    assert "check_scheme(" in scripts[-1] and list(tmp_path.glob("aloha/report/*.html"))


@pytest.mark.slow
def test_installed_scheme_is_listed(site):
    listing = cochannel("list", env=os.environ | {"PYTHONPATH": str(site)}).stdout
    assert re.search("slotted-aloha +Installed: slotted_aloha:SlottedAloha", listing)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["other", "other:Scheme"])
def test_a_scenario_file_cannot_make_code_run(tmp_path, name):
    env = publish(tmp_path, "harmless = other:Scheme", "open('ran', 'w')")
    (tmp_path / "mine.toml").write_text(f'[scheme]\nname = "{name}"\n')
    assert "not an installed scheme" in cochannel("show", "mine.toml", cwd=tmp_path, env=env, status=2).stderr
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "message"),
    [("1 / 0", "cannot be loaded .* ZeroDivisionError"), ("Mine = 3", "must be a Scheme")],
)
def test_a_broken_entry_point_is_one_clear_error(tmp_path, code, message):
    refusal = cochannel("show", "mine", env=publish(tmp_path, "mine = other:Mine", code), status=2).stderr
    assert re.fullmatch(f"error: .*{message}.*\n", refusal)
