"""The manual's pages, and their blocks of code."""

import re

from support.commands import ROOT

README = ROOT / "README.md"
TUTORIAL = ROOT / "docs/tutorial.md"
HAND_WRITTEN = [README, *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def tutorial_scheme():
    (text,) = [text for _, text in blocks(TUTORIAL) if "class TwoUserNoma" in text]
    return text


def tutorial_on_a_cluster():
    """The one command that needs a cluster, which tests/orchestrator/cluster/test_cluster.py runs."""
    (text,) = [text for _, text in blocks(TUTORIAL) if "--address" in text]
    return text
