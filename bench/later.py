"""Workloads in XSLT 2.0 and 3.0, with Saxon-HE as the peer."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import orders

if TYPE_CHECKING:
    from run import Bench, Command, Cost

HEAD = "workload;xvouch;Saxon-HE;times faster"
INVOICES = 1000
ONE_CORE = ["taskset", "--cpu-list", "0"]


def row(label: str, ours: Cost, theirs: Cost) -> list[object]:
    return [label, ours, theirs, f"{theirs.seconds / ours.seconds:.1f}"]


def one_pair(bench: Bench, saxon: Command, label: str, rules: Path, source: Path) -> list[object]:
    made = bench.scratch / "made.xml"
    theirs = bench.measure([*saxon, f"-s:{source}", f"-xsl:{rules}", f"-o:{made}"])
    return row(label, bench.measure([bench.binary, "check", rules, source, made]), theirs)


def own_rules(bench: Bench, saxon: Command, source: Path) -> list[list[object]]:
    """`source` is a day's orders, as `orders` writes them."""
    later = bench.scratch / "invoices-3.0.xsl"
    later.write_text((orders.RULES / "invoices.xsl").read_text().replace('version="1.0"', 'version="3.0"'))
    return [
        one_pair(bench, saxon, "`statement`", orders.RULES / "statement.xsl", source),
        one_pair(bench, saxon, '`invoices` with `version="3.0"`', later, source),
    ]


def en16931(bench: Bench, saxon: Command, checkout: Path) -> list[list[object]]:
    """`checkout` is one of ConnectingEurope/eInvoicing-EN16931. Its example invoices are taken in turn."""
    rules, examples = checkout / "ubl/xslt/EN16931-UBL-validation.xslt", checkout / "ubl/examples"
    samples = sorted(examples.glob("ubl-tc434-*.xml"))
    inputs, outputs = bench.scratch / "en16931", bench.scratch / "en16931-reports"
    inputs.mkdir()
    outputs.mkdir()
    for number in range(INVOICES):
        shutil.copyfile(samples[number % len(samples)], inputs / f"{number}.xml")
    theirs = bench.measure([*ONE_CORE, *saxon, f"-s:{inputs}", f"-xsl:{rules}", f"-o:{outputs}"])
    ours = bench.measure([*ONE_CORE, bench.binary, "audit", "--rules", rules, "--inputs", inputs, "--outputs", outputs])
    return [
        row(f"EN 16931, an audit of {INVOICES:,} invoices on one core", ours, theirs),
        one_pair(bench, saxon, "EN 16931, one invoice", rules, examples / "ubl-tc434-example1.xml"),
    ]
