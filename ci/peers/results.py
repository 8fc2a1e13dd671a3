"""Holds docs/results.md, the baselines' reasons and the rules' `since` to the peers' JSON reports.

Run from the repository's root. Each report is named after its peer.
"""

import argparse
import difflib
import json
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path("docs/results.md")
TABLE = re.compile(r"^\| Server \|.*\n(\|.*\n)*", re.MULTILINE)
HEADER = """\
| Server | Lacks | Cases run | Fail a MUST | Of those, crashes | Fail a SHOULD | Intermittent |
|---|---|--:|--:|--:|--:|--:|
"""
PACKAGES = {
    "hono": "@hono/trpc-server",
    "koa": "trpc-koa-adapter",
    "bun": "trpc-bun-adapter",
}
CONNECTION_PARAMS_CRASH = ("11.0.0", "connection/malformed/server-stays-up/number-value")


def numbers(release: str) -> list[int]:
    return [int(part) for part in release.split(".")]


class Peer:
    def __init__(self, report_file: Path) -> None:
        report = json.loads(report_file.read_text(encoding="utf-8"))
        self.name = report_file.stem
        self.is_release = self.name[0].isdigit()
        self.lacks = sorted(report["targets"][0]["absent"])
        self.cases: list[dict[str, Any]] = report["cases"]
        self.run = [case for case in self.cases if case["outcome"] != "skip"]
        self.known = [case for case in self.cases if case["outcome"] == "known"]
        self.baseline = Path(f"ci/baselines/{self.name}.toml")
        text = self.baseline.read_text(encoding="utf-8") if self.baseline.exists() else ""
        self.entries: list[dict[str, Any]] = tomllib.loads(text).get("known", [])

    def title(self) -> str:
        manifest = json.loads(Path("ci/peers/package.json").read_text(encoding="utf-8"))
        package = "@trpc/server" if self.is_release else PACKAGES.get(self.name, self.name)
        version = self.name if self.is_release else manifest["dependencies"][package]
        title = f"`{package}` {version}"
        return f"[{title}](../{self.baseline.as_posix()})" if self.entries else title

    def row(self) -> str:
        racing = {
            case for entry in self.entries if entry.get("intermittent") for case in entry["cases"]
        }
        failing = [case for case in self.known if case["id"] not in racing]
        must = sum(case["level"] == "must" for case in failing)
        crashes = sum("crashed" in case for case in failing)
        counts = [len(self.run), must, crashes, len(failing) - must, len(racing)]
        return f"| {' | '.join([self.title(), ', '.join(self.lacks), *map(str, counts)])} |\n"

    def complaints(self, since: dict[str, str]) -> Iterator[str]:
        for entry in self.entries:
            if not entry["reason"].startswith(("Bug: ", "Later change: ")):
                yield f"a reason names neither a bug nor a later change: {entry['reason']}"
        later = {
            case["rule"]
            for case in self.run
            if self.is_release and numbers(since[case["rule"]]) > numbers(self.name)
        }
        for rule in sorted(later - {case["rule"] for case in self.known}):
            yield f"it keeps {rule}, which is said to date from {since[rule]}"
        for case in self.known:
            if case["reason"].startswith("Later change: ") and case["rule"] not in later:
                yield f"{case['id']} is put down to a later change, but its rule is not later"
        if any(case.get("reason", "").startswith("not run") for case in self.cases):
            yield "the run did not finish"
        release, culprit = CONNECTION_PARAMS_CRASH
        crashes = [case["id"] for case in self.known if "crashed" in case]
        if self.name == release and culprit not in crashes:
            yield f"{culprit} is not named as a crash"


def rule_dates() -> dict[str, str]:
    files = Path("fixtures/spec").glob("*.toml")
    topics = (tomllib.loads(file.read_text(encoding="utf-8")) for file in files)
    rules = (rule for topic in topics for rule in topic.get("rule", []))
    return {rule["id"]: rule["since"] for rule in rules if "since" in rule}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help=f"rewrite the table in {PAGE}")
    parser.add_argument("reports", nargs="+", type=Path)
    arguments = parser.parse_args()
    peers, since = [Peer(report) for report in arguments.reports], rule_dates()
    complaints = [f"{peer.name}: {text}" for peer in peers for text in peer.complaints(since)]

    written = PAGE.read_text(encoding="utf-8")
    current, tables = TABLE.subn(lambda _: HEADER + "".join(map(Peer.row, peers)), written)
    if tables != 1:
        complaints.append(f"{PAGE} must have one table whose first column is `Server`")
    elif arguments.update:
        PAGE.write_text(current, encoding="utf-8")
    elif current != written:
        complaints += difflib.unified_diff(written.split("\n"), current.split("\n"), lineterm="")
        complaints.append(f"{PAGE} is stale: run `UPDATE=1 ci/interop peers`")
    sys.exit("\n".join(complaints) or None)


if __name__ == "__main__":
    main()
