"""Writes a day's orders, and an allowed output of each rule file in `rules`."""

import json
import random
import re
import subprocess
import uuid
from pathlib import Path

RULES = Path(__file__).resolve().parent / "rules"
GOODS = [
    "linen",
    "thread",
    "button",
    "zipper",
    "needle",
    "wool",
    "canvas",
    "ribbon",
    "ochre",
    "indigo",
    "narrow",
    "wide",
    "façade",
    "Stück",
    "bobbin",
    "felt",
]
START, END = '<day xmlns="urn:bench:shop" date="2026-05-04" shop="north">', "</day>\n"
BILLING = '<billing xmlns="urn:bench:billing" day="2026-05-04">{}</billing>\n'


def order(rng: random.Random, number: int) -> str:
    def goods(count: int) -> str:
        return " ".join(rng.choices(GOODS, k=count))

    lines = [
        f'<order no="{number}" state="{"withdrawn" if rng.random() < 0.02 else "placed"}" channel="web">',
        "  <client>",
        f"    <company>Workshop {rng.randrange(10**6)}</company>",
        f"    <phone>+00 555 {rng.randrange(10**7):07}</phone>",
        f'    <site zip="{rng.randrange(10**5):05}">Quarter {rng.randrange(2000)}</site>',
        "  </client>",
    ]
    for _ in range(rng.randint(2, 6)):
        lines += [
            f'  <item article="A{rng.randrange(5000):04}" count="{rng.randint(1, 60)}">',
            f"    <label>{goods(5)}</label>",
            f"    <each>{rng.randrange(1, 50000) / 100:.2f}</each>",
            "  </item>",
        ]
    if rng.random() < 0.25:
        lines += [f"  <wish>{goods(4)} &amp;", f"    {goods(4)}</wish>"]
    return "\n  ".join([*lines, "</order>"])


def as_a_service_sends(rng: random.Random, invoice: str) -> str:
    token = uuid.UUID(int=rng.getrandbits(128), version=4)
    head, closing = invoice.removesuffix("</invoice>").split("</positions>")
    positions = re.findall("<position .*?</position>", head)
    head = head[: head.index("<position ")] + "".join(rng.sample(positions, len(positions)))
    head = head.replace(">", f' token="{token}"><sent>2026-05-04T18:{rng.randrange(60):02}:00+02:00</sent>', 1)
    return f"{head}</positions>{closing if rng.random() < 0.5 else ''}<link>pay/{token}</link></invoice>"


def write(folder: Path, count: int) -> None:
    """`orders.xml`, an output `NAME.xml` for each `NAME.xsl`, and `log.jsonl`, in which every 1000th pair is wrong."""
    rng = random.Random(count)
    orders = [order(rng, number) for number in range(count)]
    documents = {
        "orders": "".join(f"\n  {one}" for one in orders) + "\n",
        "shuffled": "".join(rng.sample(orders, count)),
        "sampled": "".join(one for one in orders if rng.random() < 0.5),
    }
    for name, content in documents.items():
        (folder / f"{name}.xml").write_text(START + content + END, encoding="utf-8")
    for name in ("invoices", "redact", "grouped"):
        made = folder / f"{name}.xml"
        subprocess.run(["xsltproc", "-o", made, RULES / f"{name}.xsl", folder / "orders.xml"], check=True)
    invoices = re.findall("<invoice .*?</invoice>", (folder / "invoices.xml").read_text(encoding="utf-8"))
    loose = BILLING.format("".join(as_a_service_sends(rng, invoice) for invoice in invoices))
    (folder / "loose.xml").write_text(loose, encoding="utf-8")
    invoices.reverse()
    with (folder / "log.jsonl").open("w", encoding="utf-8") as log:
        for number, one in enumerate(orders, 1):
            output = BILLING.format("" if "withdrawn" in one else invoices.pop())
            if number % 1000 == 0:
                output = output.replace("</billing>", "<late/></billing>")
            print(json.dumps({"id": number, "input": START + one + END, "output": output}), file=log)


def repeat_records(source: Path, target: Path, times: int) -> None:
    """A document with `times` times the records. Where rules stream, that keeps a pair allowed."""
    text = source.read_bytes()
    start = text.index(b">", text.index(b"xmlns")) + 1
    end = text.rindex(b">", 0, text.rindex(b"</")) + 1
    with target.open("wb") as out:
        out.write(text[:start])
        for _ in range(times):
            out.write(text[start:end])
        out.write(text[end:])


def spoil_last_digit(source: Path, target: Path) -> None:
    text = source.read_bytes()
    at = max(text.rfind(str(digit).encode()) for digit in range(10))
    target.write_bytes(text[:at] + (b"7" if text[at : at + 1] != b"7" else b"8") + text[at + 1 :])
