"""Holds a table of docs/results.md, the baselines' reasons and the rules' `since` to JSON reports.

Run from the repository's root. Each report is named after its peer or host.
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
HEADER = """\
| {} | Lacks | Cases run | Fail a MUST | Of those, crashes | Fail a SHOULD | Intermittent |
|---|---|--:|--:|--:|--:|--:|
"""
PACKAGES = {
    "hono": "@hono/trpc-server",
    "koa": "trpc-koa-adapter",
    "bun": "trpc-bun-adapter",
}
# Each host's title, and the package whose version follows it.
HOSTS = {
    "next-app": ("Next.js App Router", "next"),
    "next-dev": ("Next.js App Router in `next dev`", "next"),
    "next-pages": ("Next.js Pages Router", "next"),
    "express-middleware": ("Express behind cors, helmet, compression and `json()`", "express"),
    "workerd": ("workerd in Miniflare", "miniflare"),
    "lambda": ("The AWS Lambda adapter", "@trpc/server"),
}
REASON_KINDS = ("Bug: ", "Later change: ", "Host: ")
CONNECTION_PARAMS_CRASH = ("11.0.0", "connection/malformed/server-stays-up/number-value")


def numbers(release: str) -> list[int]:
    return [int(part) for part in release.split(".")]


def pinned(folder: str, package: str) -> str:
    manifest = json.loads(Path(folder, "package.json").read_text(encoding="utf-8"))
    return str(manifest["dependencies"][package])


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
        if self.is_release:
            title = f"`@trpc/server` {self.name}"
        elif self.name in HOSTS:
            host, package = HOSTS[self.name]
            title = f"{host}, {pinned('ci/hosts', package)}"
        else:
            package = PACKAGES.get(self.name, self.name)
            title = f"`{package}` {pinned('ci/peers', package)}"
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
            if not entry["reason"].startswith(REASON_KINDS):
                yield f"a reason begins with none of {REASON_KINDS}: {entry['reason']}"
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
    parser.add_argument("--table", default="Server", help="the title of the table's first column")
    parser.add_argument("reports", nargs="+", type=Path)
    arguments = parser.parse_args()
    peers, since = [Peer(report) for report in arguments.reports], rule_dates()
    complaints = [f"{peer.name}: {text}" for peer in peers for text in peer.complaints(since)]

    written = PAGE.read_text(encoding="utf-8")
    table = HEADER.format(arguments.table) + "".join(map(Peer.row, peers))
    pattern = rf"(?m)^\| {re.escape(arguments.table)} \| Lacks \|.*\n(\|.*\n)*"
    current, tables = re.subn(pattern, lambda _: table, written)
    if tables != 1:
        complaints.append(f"{PAGE} must have one table whose first column is `{arguments.table}`")
    elif arguments.update:
        PAGE.write_text(current, encoding="utf-8")
    elif current != written:
        complaints += difflib.unified_diff(written.split("\n"), current.split("\n"), lineterm="")
        complaints.append(f"{PAGE} is stale: run this part of ci/interop with UPDATE=1")
    sys.exit("\n".join(complaints) or None)


if __name__ == "__main__":
    main()
