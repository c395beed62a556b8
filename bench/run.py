#!/usr/bin/env python3
"""Runs xvouch and its peers side by side, and prints the tables of docs/performance.md.

Needs Debian's xsltproc, libsaxonhe-java, default-jre-headless, python3-lxml, docbook-xsl and time.
"""

import argparse
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import docbook
import later
import logs
import nested
import orders
import paper
from measuring import Bench, Command, Cost, Job

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent
FO = Path("/usr/share/xml/docbook/stylesheet/docbook-xsl/fo/docbook.xsl")
SECTIONS = ("orders", "later", "scaling", "logs", "nested", "small", "docbook", "paper")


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
        jobs = bench.check(name, bench.data), bench.xsltproc(rules, source), bench.saxon(rules, source)
        own, libxslt, saxon = bench.measure(*jobs)
        rows.append([f"`{name}`", own, libxslt, saxon, f"{min(libxslt.seconds, saxon.seconds) / own.seconds:.1f}"])
        tools = [("xvouch", own), ("Saxon-HE", saxon), ("xsltproc", libxslt)]
        bars += [(name, tool, cost.seconds) for tool, cost in tools]
    table("workload;xvouch;xsltproc;Saxon-HE;times faster than the faster", rows)

    rows = []
    for name in ("invoices", "redact"):
        check = bench.check(name, bench.data)
        alone, both, twice = bench.measure(check.on_cores("0"), check.on_cores("0,1"), check.on_each_core())
        speedups = (alone.seconds / both.seconds, 2 * alone.seconds / twice.seconds)
        rows.append([f"`{name}`", alone, both, *(f"{speedup:.2f}" for speedup in speedups)])
    table("workload;one core;two cores;times faster;what the machine allows", rows)

    orders.spoil_last_digit(bench.data / "sampled.xml", bench.scratch / "spoilt.xml")
    floor, plain, loose, shuffled, sampled, spoilt = bench.measure(
        Job([bench.binary.parent / "examples/floor", source, bench.data / "invoices.xml"]),
        *(bench.check(name, bench.data) for name in ("invoices", "loose", "shuffled", "sampled")),
        bench.check("sampled", bench.data, bench.scratch / "spoilt.xml", 1),
    )
    invoices = plain.seconds
    peer: Command = ["/usr/bin/python3", HERE / "lxml_audit.py", bench.rules / "invoices.xsl", bench.data / "log.jsonl"]
    log, lxml = bench.measure(bench.audit(bench.data / "log.jsonl"), Job(peer))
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
        rows.append((name, count, bench.measure(bench.check(name, bench.data), bench.check(name, large))))
        (large / f"{name}.xml").unlink()
    own = Bench(bench.binary, orders.RULES, bench.data, bench.scratch, bench.runs)
    tenth, whole = generated(bench, count // 10), generated(bench, count)
    for name in ("grouped", "shuffled", "sampled"):
        rows.append((name, count // 10, own.measure(own.check(name, tenth), own.check(name, whole))))
    rows.append(("log.jsonl", count // 10, own.measure(own.audit(tenth / "log.jsonl"), own.audit(whole / "log.jsonl"))))
    shown = [[f"`{name}`", f"{size:,}", a, b, f"{b.seconds / a.seconds:.1f}"] for name, size, (a, b) in rows]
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
    costs = bench.measure(*(bench.audit(*words) for _, _, words in workloads))
    each = costs[0].seconds / count
    rows = [
        [name, f"{pairs:,}", cost, f"{cost.seconds / pairs / each:.2f}"]
        for (name, pairs, _), cost in zip(workloads, costs, strict=True)
    ]
    table("log;pairs;cost;times as long for a pair", rows)


def nested_order(bench: Bench) -> None:
    rows = []
    for count in (20_000, 200_000):
        nested.write(bench.scratch, count)
        check: Command = [bench.binary, "check", orders.RULES / "nested.xsl", bench.scratch / "ordered.xml"]
        outputs = (("ordered", 0), ("shuffled", 0), ("spoilt", 1))
        costs = bench.measure(*(Job([*check, bench.scratch / f"{name}.xml"], code) for name, code in outputs))
        ratios = [f"{cost}: {cost.seconds / costs[0].seconds:.1f} times" for cost in costs[1:]]
        rows.append([f"{count:,}", costs[0], *ratios])
    table("records;in order;shuffled;shuffled, one leaf wrong", rows)

    nested.write_siblings(bench.scratch, 2_000_000)
    source, pairs = bench.scratch / "all.xml", {"optional": "some.xml", "unordered": "mixed.xml"}
    checks = ([orders.RULES / f"{name}.xsl", source, bench.scratch / output] for name, output in pairs.items())
    costs = bench.measure(*(Job([bench.binary, "check", *files]) for files in checks))
    table("two million siblings;cost", [[f"`{name}`", cost] for name, cost in zip(pairs, costs, strict=True)])


def whole_process(bench: Bench, sections: list[str]) -> None:
    rows: list[tuple[str, Cost, Cost]] = []
    made, source = bench.scratch / "made.xml", bench.scratch / "source.xml"

    def compare(label: str, rules: Path, runs: int) -> None:
        check = Job([bench.binary, "check", rules, source, made])
        theirs, ours = bench.measure(bench.xsltproc(rules, source), check, runs=runs)
        rows.append((label, ours, theirs))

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
        bench.once(Job([bench.binary, "check", FO, source, made], expected))


def papers_examples(bench: Bench) -> None:
    def decide(rules: str, pair: tuple[str, str], expected: int, runs: int) -> Cost:
        files = [bench.scratch / "in.term", bench.scratch / "out.term"]
        for path, text in zip(files, pair, strict=True):
            path.write_text(text)
        command: Command = [bench.binary, "check", PROJECT / "samples/paper" / rules, *files]
        return bench.measure(Job([*command, "--max-steps", str(10**11)], expected), runs=runs)[0]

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
            table("workload;cost;times as long as in 1.0", later.same_rules(bench))
            real = later.en16931(bench, options.en16931) if options.en16931 else []
            table(later.HEAD, [later.statement(bench), *real])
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
