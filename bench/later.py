"""Workloads in XSLT 2.0 and 3.0, with Saxon-HE as the peer."""

import shutil
from pathlib import Path

import orders
from measuring import Bench, Job

HEAD = "workload;xvouch;Saxon-HE;times faster"
INVOICES = 1000


def row(bench: Bench, label: str, saxon: Job, check: Job) -> list[object]:
    theirs, ours = bench.measure(saxon, check)
    return [label, ours, theirs, f"{theirs.seconds / ours.seconds:.1f}"]


def one_pair(bench: Bench, label: str, rules: Path, source: Path) -> list[object]:
    made = bench.scratch / "made.xml"
    return row(bench, label, bench.saxon(rules, source, made), Job([bench.binary, "check", rules, source, made]))


def statement(bench: Bench) -> list[object]:
    return one_pair(bench, "`statement`", orders.RULES / "statement.xsl", bench.data / "orders.xml")


def same_rules(bench: Bench) -> list[list[object]]:
    """What the version alone costs."""
    source, earlier, later = bench.data / "orders.xml", bench.rules / "invoices.xsl", bench.scratch / "later.xsl"
    later.write_text(earlier.read_text().replace('version="1.0"', 'version="3.0"'))
    bench.once(bench.saxon(later, source))
    check = Job([bench.binary, "check", later, source, bench.scratch / "made.xml"])
    old, new = bench.measure(bench.check("invoices", bench.data), check)
    return [['`invoices` with `version="3.0"`', new, f"{new.seconds / old.seconds:.2f}"]]


def en16931(bench: Bench, checkout: Path) -> list[list[object]]:
    """`checkout` is one of ConnectingEurope/eInvoicing-EN16931. Its example invoices are taken in turn."""
    rules, examples = checkout / "ubl/xslt/EN16931-UBL-validation.xslt", checkout / "ubl/examples"
    samples = sorted(examples.glob("ubl-tc434-*.xml"))
    inputs, outputs = bench.scratch / "en16931", bench.scratch / "en16931-reports"
    inputs.mkdir()
    outputs.mkdir()
    for number in range(INVOICES):
        shutil.copyfile(samples[number % len(samples)], inputs / f"{number}.xml")
    saxon = bench.saxon(rules, inputs, outputs).on_cores("0")
    audit = Job([bench.binary, "audit", "--rules", rules, "--inputs", inputs, "--outputs", outputs]).on_cores("0")
    return [
        row(bench, f"EN 16931, an audit of {INVOICES:,} invoices on one core", saxon, audit),
        one_pair(bench, "EN 16931, one invoice", rules, examples / "ubl-tc434-example1.xml"),
    ]
