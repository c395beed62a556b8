#!/usr/bin/env python3
"""Fills corpus/TARGET with inputs made of the project's samples and cases, in the form that each target splits."""

import bz2
import gzip
import hashlib
import lzma
import re
import shlex
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parent / "samples"
SEPARATOR = b"\n%%\n"
EXTENSIONS = ["jsonl", "csv", "tsv", "xml", "har", "log", "gz", "report", "json", "sql", "svclog"]
FRAGMENT, ALL, OWN_ROOT, SECOND_STAGE = 4, 32, 64, 128
XPATH_3 = 4

DTD = """<!DOCTYPE a SYSTEM "e" [<!ELEMENT a (#PCDATA|b)*><!ATTLIST a i ID #IMPLIED k (x|y) "x">
<!ENTITY % p "<!ENTITY t '<b/>&#38;#60;'>">%p;<!NOTATION n PUBLIC "n"><!ENTITY u SYSTEM "u" NDATA n>]>
<a i=" 1 ">&t;&x;<![CDATA[c]]><?p d?><!--c--></a>"""
EXTERNAL = '<?xml encoding="UTF-8"?><!ENTITY % c "INCLUDE"><![%c;[<!ENTITY x "y">]]><![IGNORE[<![ ]]>]]>'
REPORT = '{"id":"1","verdict":"rejected","kind":"wrong-text","message":"m","output":{"file":"f","line":1,"column":2}}'
# Layouts that no sample has, each with its flags.
OTHER_LOGS = [
    ("", "Incoming Request: 1\nPOST http://a/b HTTP/1.1\nA: b\n\n<a/>\nOutgoing Response: 1\nHTTP/1.1 200 OK\n\n<b/>"),
    ("", '{"log":"{\\"message\\":\\"Sent response [<a/>] for request [<b/>]\\"}"}'),
    ("", '{"input":"--b\\nContent-Transfer-Encoding: quoted-printable\\n\\n<a>=41</a>\\n--b--","output":"<a>..."}'),
    (
        "",
        "-- MySQL dump\nCREATE TABLE `t` (\n `input` a,\n output b\n);\nINSERT INTO `t` VALUES ('<a/>\\'',0x3C612F3E);",
    ),
    ("--log-format=tsv-escaped\n--input-field=1\n--output-field=2", "<a>\\\n\\101\\x41</a>\t\\N\r\n\\.\n"),
    ("--output-field=outer(*[last()])", "<!DOCTYPE a [<!ENTITY e '<a/>'>]><record><input>&e;</input>&e;</record>"),
]

# The target, the selector, and the parts.
Seed = tuple[str, int, list[str | bytes]]


def from_case(case: dict[str, Any]) -> Iterator[Seed]:
    source, files, flags = case.get("input", "<in/>"), case.get("files", {}), case.get("flags", [])
    rules = case.get("top", "")
    if "body" in case:
        rules += f'<xsl:template match="/">{case["body"]}</xsl:template>'
    selector = FRAGMENT * ("--fragment" in flags) + SECOND_STAGE * ("next.xsl" in flags)
    if "root" in case:
        version = "" if "version=" in case["root"] else 'version="1.0"'
        declarations = (HERE / "namespaces.txt").read_text().split()
        namespaces = " ".join(own for own in declarations if own.split("=")[0] + "=" not in case["root"])
        rules = f"<xsl:stylesheet {version} {namespaces} {case['root']}>{rules}</xsl:stylesheet>"
        selector += OWN_ROOT
    for verdict in "accept", "reject", "error", "undecided":
        for entry in case.get(verdict, [])[:2]:
            output = entry if isinstance(entry, str) else entry[0]
            yield "xslt", selector, [rules, source, output, files.get("next.xsl", "")]
            yield "xml", 5 if "html" in rules else FRAGMENT, [output]
    yield "xml", 0, [source]
    dialect = XPATH_3 * bool(re.search('version="[23]', case.get("root", "")))
    for expression, _ in case.get("gives", []):
        yield "xpath", dialect, [expression, case.get("input", "")]
    for use, pattern in enumerate([r'select="([^"]*)"', r'match="([^"]*)"', r'"([^"]*\{[^"]*)"'], 1):
        for text in re.findall(pattern, rules):
            yield "xpath", dialect + use, [text]
    for name, text in files.items():
        if name.endswith(".mtt"):
            yield "mtt", 0, [text, source if "trees xml" in text else "f(a(e), s(z))", source]


def from_rule_file(rules: Path) -> Iterator[Seed]:
    documents = [path.read_bytes() for path in sorted(rules.parent.iterdir()) if path.suffix in (".xml", ".term")]
    for source in documents:
        for output in documents:
            if rules.suffix == ".xsl":
                yield "xslt", OWN_ROOT, [rules.read_bytes(), source, output]
            else:
                yield "mtt", ALL * (source == output), [re.sub("//.*\n", "", rules.read_text()), source, output]


def commands(folder: str, page: str) -> Iterator[tuple[Path, str]]:
    """The logs in a folder of samples that a page audits, each with its flags."""
    text = (SAMPLES / folder / page).read_text().replace("\\\n", "")
    for name, flags in re.findall(r"^xvouch audit --rules \S+ ([\w-]+\.\w+)(.*)", text, re.MULTILINE):
        if (SAMPLES / folder / name).exists():
            yield SAMPLES / folder / name, "\n".join(flag for flag in shlex.split(flags) if flag != "--coverage")


def from_logs() -> Iterator[Seed]:
    pages = [("logs", "README.md"), ("servers", "README.md"), ("servers", "../../docs/logs.md")]
    unnamed = EXTENSIONS.index("log")
    for path, flags in (command for folder, page in pages for command in commands(folder, page)):
        log = path.read_bytes()
        yield "logs", EXTENSIONS.index(path.suffix[1:]), [flags, log]
        yield "logs", unnamed, ["" if flags else "--max-record-bytes=300", log]
        yield "logs", unnamed, [flags, log.decode().encode("utf-16")]
        for packed in gzip.compress(log, mtime=0), bz2.compress(log), lzma.compress(log, preset=0), as_zstd(log):
            yield "logs", unnamed, [flags, packed]
    for flags, text in OTHER_LOGS:
        yield "logs", unnamed, [flags, text]
    yield "logs", EXTENSIONS.index("report"), ["", REPORT]


def as_zstd(data: bytes) -> bytes:
    """A frame of one block that is stored as it is."""
    return b"\x28\xb5\x2f\xfd\x00\x40" + (len(data) << 3 | 1).to_bytes(3, "little") + data


def seeds() -> Iterator[Seed]:
    for path in (HERE.parent / "tests/cases").glob("*.toml"):
        for case in tomllib.loads(path.read_text()).values():
            yield from from_case(case)
    for path in SAMPLES.rglob("*"):
        if path.suffix in (".xsl", ".mtt"):
            yield from from_rule_file(path)
        elif path.suffix in (".xml", ".term"):
            yield path.suffix[1:], 0, [path.read_bytes()]
    yield from from_logs()
    yield "xml", 0, [DTD, EXTERNAL]
    yield "xml", 0, [DTD.replace(' SYSTEM "e"', "").replace("&x;", "").encode("utf-16")]
    yield "term", 0, ["f(s(z), e) // note\n", "f(s(e), e())"]


def main() -> None:
    corpus = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE / "corpus"
    for target, selector, parts in seeds():
        data = bytes([selector]) + SEPARATOR.join(part.encode() if isinstance(part, str) else part for part in parts)
        (corpus / target).mkdir(parents=True, exist_ok=True)
        (corpus / target / hashlib.sha1(data).hexdigest()).write_bytes(data)


if __name__ == "__main__":
    main()
