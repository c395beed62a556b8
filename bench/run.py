#!/usr/bin/env python3
"""Runs xvouch and its peers side by side, and prints the tables of docs/performance.md.

Needs Debian's xsltproc, libsaxonhe-java, default-jre-headless, python3-lxml, docbook-xsl and time.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import docbook
import later
import logs
import nested
import orders
import paper

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent
SAXON = ["java", "-Xmx8g", "-cp", "/usr/share/java/Saxon-HE.jar", "net.sf.saxon.Transform"]
FO = Path("/usr/share/xml/docbook/stylesheet/docbook-xsl/fo/docbook.xsl")
TWO_CORES = ["taskset", "--cpu-list", "0,1"]
SECTIONS = ("orders", "later", "scaling", "logs", "nested", "small", "docbook", "paper")

Command = Sequence[str | Path]


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        seconds = f"{self.seconds:.2f} s" if self.seconds >= 0.1 else f"{self.seconds * 1000:.1f} ms"
        return f"{seconds}, {self.megabytes:.0f} MB"


@dataclass
class Bench:
    binary: Path
    rules: Path
    data: Path
    scratch: Path
    runs: int

    def measure(self, command: Command, expected: int = 0, runs: int | None = None) -> Cost:
        """The median time of some runs, and the peak resident memory. A wrong exit code ends the benchmark."""
        report = self.scratch / "memory"
        costs = []
        for _ in range(runs or self.runs):
            started = time.perf_counter()
            done = subprocess.run(
                ["/usr/bin/time", "-f", "%M", "-o", report, *command], capture_output=True, check=False
            )
            costs.append(Cost(time.perf_counter() - started, int(report.read_text().split()[-1]) / 1024))
            if done.returncode != expected:
                sys.exit(f"exit {done.returncode} from {command}:\n{(done.stdout + done.stderr).decode()[:2000]}")
        return Cost(statistics.median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))

    def check(self, name: str, folder: Path, output: Path | None = None, expected: int = 0) -> Cost:
        pair: Command = [folder / "orders.xml", output or folder / f"{name}.xml", "--differences", "1"]
        return self.measure([self.binary, "check", self.rules / f"{name}.xsl", *pair], expected)

    def audit(self, folder: Path) -> Cost:
        return self.measure([self.binary, "audit", "--rules", self.rules / "invoices.xsl", folder / "log.jsonl"], 1)

    def xsltproc(self, rules: Path, source: Path, runs: int | None = None) -> Cost:
        return self.measure(["xsltproc", "--nonet", "-o", self.scratch / "made.xml", rules, source], runs=runs)


def table(head: str, rows: Sequence[Sequence[object]]) -> None:
    lines = [head.split(";"), ["---"] * len(head.split(";")), *rows]
    print("\n" + "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), flush=True)


def chart(bars: list[tuple[str, str, float]], path: Path) -> None:
    """Horizontal bars of seconds, one for each workload and tool."""
    scale = 440 / max(seconds for _, _, seconds in bars)
    shapes, y, last = [], 0, ""
    for workload, tool, seconds in bars:
        y += 20 if workload == last else 34
        colour = "#1a7f5a" if tool == "xvouch" else "#9aa4ae"
        shapes += [
            f'<text x="10" y="{y}" font-weight="bold">{"" if workload == last else workload}</text>',
            f'<text x="160" y="{y}" text-anchor="end">{tool}</text>',
            f'<rect x="168" y="{y - 12}" width="{seconds * scale:.1f}" height="15" fill="{colour}"/>',
            f'<text x="{174 + seconds * scale:.1f}" y="{y}">{seconds:.2f} s</text>',
        ]
        last = workload
    frame = f'width="680" height="{y + 22}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {frame} font-family="sans-serif" font-size="13">'
    path.write_text("\n".join([head, f'<rect {frame} fill="white"/>', *shapes, "</svg>\n"]))


def against_peers(bench: Bench, picture: Path | None) -> None:
    source, rows, bars = bench.data / "orders.xml", [], []
    for name in ("invoices", "redact", "grouped"):
        rules = bench.rules / f"{name}.xsl"
        own = bench.check(name, bench.data)
        libxslt = bench.xsltproc(rules, source)
        saxon = bench.measure([*SAXON, f"-s:{source}", f"-xsl:{rules}", f"-o:{bench.scratch / 'made.xml'}"])
        rows.append([f"`{name}`", own, libxslt, saxon, f"{min(libxslt.seconds, saxon.seconds) / own.seconds:.1f}"])
        tools = [("xvouch", own), ("Saxon-HE", saxon), ("xsltproc", libxslt)]
        bars += [(name, tool, cost.seconds) for tool, cost in tools]
    table("workload;xvouch;xsltproc;Saxon-HE;times faster than the faster", rows)

    rows = []
    for name in ("invoices", "redact"):
        pair: Command = [bench.rules / f"{name}.xsl", source, bench.data / f"{name}.xml"]
        alone, both = (bench.measure([*cores, bench.binary, "check", *pair]) for cores in (later.ONE_CORE, TWO_CORES))
        rows.append([f"`{name}`", alone, both, f"{alone.seconds / both.seconds:.2f}"])
    table("workload;one core;two cores;times faster", rows)

    floor = bench.measure([bench.binary.parent / "examples/floor", source, bench.data / "invoices.xml"])
    orders.spoil_last_digit(bench.data / "sampled.xml", bench.scratch / "spoilt.xml")
    # Measured again, since the machine's speed drifts.
    invoices = bench.check("invoices", bench.data).seconds
    loose, shuffled, sampled = (bench.check(name, bench.data) for name in ("loose", "shuffled", "sampled"))
    spoilt = bench.check("sampled", bench.data, bench.scratch / "spoilt.xml", 1)
    log = bench.audit(bench.data)
    peer: Command = ["/usr/bin/python3", HERE / "lxml_audit.py", bench.rules / "invoices.xsl", bench.data / "log.jsonl"]
    lxml = bench.measure(peer)
    others: list[list[object]] = [
        ["the floor", floor, f"`invoices` takes {invoices / floor.seconds:.0f} times as long"],
        ["`loose`", loose, f"{loose.seconds / invoices:.2f} times `invoices`"],
        ["`shuffled`", shuffled, f"{shuffled.seconds / invoices:.2f} times `invoices`"],
        ["`sampled`", sampled, ""],
        [
            "`sampled`, last record wrong, first difference only",
            spoilt,
            f"{spoilt.seconds / sampled.seconds:.2f} times its accept",
        ],
        ["`log.jsonl`", log, f"{lxml.seconds / log.seconds:.1f} times faster than lxml ({lxml.seconds:.2f} s)"],
    ]
    table("workload;cost;ratio", others)
    if picture:
        chart([*bars, ("log", "xvouch", log.seconds), ("log", "lxml", lxml.seconds)], picture)


def generated(bench: Bench, count: int) -> Path:
    folder = bench.scratch / str(count)
    if not folder.exists():
        folder.mkdir()
        orders.write(folder, count)
    return folder


def scaling(bench: Bench, count: int) -> None:
    """Streamed workloads at ten times the orders; the others at a tenth, which their peers can still make."""
    rows = []
    large = bench.scratch / "large"
    large.mkdir()
    orders.repeat_records(bench.data / "orders.xml", large / "orders.xml", 10)
    for name in ("invoices", "redact", "loose"):
        orders.repeat_records(bench.data / f"{name}.xml", large / f"{name}.xml", 10)
        rows.append((name, count, bench.check(name, bench.data), bench.check(name, large)))
        (large / f"{name}.xml").unlink()
    own = Bench(bench.binary, orders.RULES, bench.data, bench.scratch, bench.runs)
    tenth, whole = generated(bench, count // 10), generated(bench, count)
    rows += [(n, count // 10, own.check(n, tenth), own.check(n, whole)) for n in ("grouped", "shuffled", "sampled")]
    rows.append(("log.jsonl", count // 10, own.audit(tenth), own.audit(whole)))
    shown = [[f"`{name}`", f"{size:,}", a, b, f"{b.seconds / a.seconds:.1f}"] for name, size, a, b in rows]
    table("workload;orders;cost;cost at ten times the orders;times as long", shown)


def other_logs(bench: Bench, count: int) -> None:
    native = bench.data / "log.jsonl"
    cxf, array, inputs, outputs = (bench.scratch / name for name in ("cxf.log", "array.json", "in.jsonl", "out.jsonl"))
    logs.write_cxf(native, cxf)
    logs.write_array(native, array)
    logs.write_apart(native, inputs, outputs, 3)
    workloads: list[tuple[str, int, Command]] = [
        ("JSON Lines", count, [native]),
        ("CXF", count, [cxf]),
        ("a JSON array", count, [array]),
        ("two logs, joined in no order", 3 * count, [inputs, outputs, "--join", "id"]),
    ]
    audit: Command = [bench.binary, "audit", "--rules", bench.rules / "invoices.xsl"]
    costs = [(name, pairs, bench.measure([*audit, *words], 1)) for name, pairs, words in workloads]
    each = costs[0][2].seconds / count
    rows = [[name, f"{pairs:,}", cost, f"{cost.seconds / pairs / each:.2f}"] for name, pairs, cost in costs]
    table("log;pairs;cost;times as long for a pair", rows)


def nested_order(bench: Bench) -> None:
    rows = []
    for count in (20_000, 200_000):
        nested.write(bench.scratch, count)
        check: Command = [bench.binary, "check", orders.RULES / "nested.xsl", bench.scratch / "ordered.xml"]
        outputs = (("ordered", 0), ("shuffled", 0), ("spoilt", 1))
        costs = [bench.measure([*check, bench.scratch / f"{name}.xml"], code) for name, code in outputs]
        ratios = [f"{cost}: {cost.seconds / costs[0].seconds:.1f} times" for cost in costs[1:]]
        rows.append([f"{count:,}", costs[0], *ratios])
    table("records;in order;shuffled;shuffled, one leaf wrong", rows)


def whole_process(bench: Bench, sections: list[str]) -> None:
    rows: list[tuple[str, Cost, Cost]] = []
    made, source = bench.scratch / "made.xml", bench.scratch / "source.xml"

    def compare(label: str, rules: Path, runs: int) -> None:
        theirs = bench.xsltproc(rules, source, runs)
        rows.append((label, bench.measure([bench.binary, "check", rules, source, made], runs=runs), theirs))

    if "small" in sections:
        source.write_bytes((generated(bench, 10) / "orders.xml").read_bytes())
        compare("one pair of 10 orders", orders.RULES / "invoices.xsl", 200)
    if "docbook" in sections:
        compiling = bench.scratch / "compile.xsl"
        opening = '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">'
        compiling.write_text(
            f'{opening}<xsl:import href="{FO}"/><xsl:template match="/"><x/></xsl:template></xsl:stylesheet>'
        )
        source.write_text("<x/>")
        compare("compiling DocBook's FO stylesheet", compiling, 20)
        source.write_text(docbook.book(160), encoding="utf-8")
        compare(f"DocBook FO, a book of {source.stat().st_size / 1e6:.1f} MB", FO, bench.runs)
        check_renamed_ids(bench, source, made)
    table("workload;xvouch;xsltproc;times faster", [[n, a, b, f"{b.seconds / a.seconds:.1f}"] for n, a, b in rows])


def check_renamed_ids(bench: Bench, source: Path, made: Path) -> None:
    """The timing means something only if ids are really checked: renamed they pass, and a link astray does not."""
    renamed = re.sub(r"\bid[mp]?(\d+)\b", r"N\1x", made.read_text(encoding="utf-8"))
    first, *_, last = re.findall(r'internal-destination="N\d+x"', renamed)
    for text, expected in ((renamed, 0), (renamed.replace(last, first, 1), 1)):
        made.write_text(text, encoding="utf-8")
        bench.measure([bench.binary, "check", FO, source, made], expected, 1)


def papers_examples(bench: Bench) -> None:
    def decide(rules: str, pair: tuple[str, str], expected: int, runs: int) -> Cost:
        files = [bench.scratch / "in.term", bench.scratch / "out.term"]
        for path, text in zip(files, pair, strict=True):
            path.write_text(text)
        command: Command = [bench.binary, "check", PROJECT / "samples/paper" / rules, *files]
        return bench.measure([*command, "--max-steps", str(10**11)], expected, runs)

    small, large = (decide("mirror/rules.mtt", paper.mirror(nodes), 0, 10) for nodes in (2000, 20000))
    rows: list[list[object]] = [
        ["mirror, 2,000 nodes", small],
        ["mirror, 20,000 nodes", f"{large}: {large.seconds / small.seconds:.1f} times as long"],
    ]
    best = None
    for variables in range(10, 40):
        cost = decide("3sat/rules.mtt", paper.unsatisfiable(variables), 1, 1)
        if cost.seconds > 10:
            break
        best = [f"3-SAT, unsatisfiable: {variables} variables, {4 * variables + 8} clauses", cost]
    table("transducer;cost", rows + ([best] if best else []))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=SECTIONS, help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--orders", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=5, help="the median of this many runs counts")
    parser.add_argument("--en16931", type=Path, help="a checkout of ConnectingEurope/eInvoicing-EN16931")
    parser.add_argument(
        "--rules", type=Path, default=orders.RULES, help="a folder of other rule files of the same names"
    )
    parser.add_argument("--data", type=Path, help="the documents that go with --rules")
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    parser.add_argument("--binary", type=Path, help="measure this build, and make none")
    options = parser.parse_args()
    # Apart, so that the features which the tests ask of dependencies stay out of the measured binary.
    for target in () if options.binary else (["--example", "floor"], ["--bin", "xvouch"]):
        subprocess.run(["cargo", "build", "--profile", "dist", *target], cwd=PROJECT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        binary = options.binary or PROJECT / "target/dist/xvouch"
        bench = Bench(binary, options.rules, Path(scratch), Path(scratch), options.runs)
        if {"orders", "later", "scaling", "logs"} & set(options.sections):
            bench.data = options.data or generated(bench, options.orders)
        if "orders" in options.sections:
            against_peers(bench, options.chart)
        if "later" in options.sections:
            real = later.en16931(bench, SAXON, options.en16931) if options.en16931 else []
            table(later.HEAD, later.own_rules(bench, SAXON, bench.data / "orders.xml") + real)
        if "scaling" in options.sections:
            scaling(bench, options.orders)
        if "logs" in options.sections:
            other_logs(bench, options.orders)
        if "nested" in options.sections:
            nested_order(bench)
        if {"small", "docbook"} & set(options.sections):
            whole_process(bench, options.sections)
        if "paper" in options.sections:
            papers_examples(bench)


if __name__ == "__main__":
    main()
