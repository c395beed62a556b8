"""Writes a DocBook book with tables, footnotes, cross-references and an index."""

import random

WORDS = [
    "pump",
    "valve",
    "seal",
    "bearing",
    "shaft",
    "housing",
    "pressure",
    "flow",
    "gasket",
    "torque",
    "inlet",
    "outlet",
    "filter",
    "motor",
    "sensor",
    "coupling",
    "impeller",
    "flange",
    "bolt",
    "gauge",
    "Größe",
    "café",
]


def book(chapters: int, seed: int = 0) -> str:
    """Each chapter is about 7 kB."""
    rng = random.Random(seed)

    def words(count: int) -> str:
        return " ".join(rng.choices(WORDS, k=count))

    def paragraph() -> str:
        extras = [
            f"<footnote><para>{words(8)}</para></footnote>",
            f'<xref linkend="c{rng.randrange(chapters)}"/>',
            f"<indexterm><primary>{words(1)}</primary><secondary>{words(1)}</secondary></indexterm>",
            f"<emphasis>{words(2)}</emphasis>",
            f'<link linkend="t{rng.randrange(chapters)}">{words(2)}</link>',
            f'<ulink url="manuals/{words(1)}.html">{words(2)}</ulink>',
        ]
        return f"<para>{words(25)} {rng.choice(extras)} {words(20)}.</para>\n"

    def table(number: int) -> str:
        def row() -> str:
            return "<row>" + "".join(f"<entry>{words(2)}</entry>" for _ in range(3)) + "</row>\n"

        columns = "".join(f'<colspec colname="k{index}" colwidth="{index}*"/>' for index in (1, 2, 3))
        spanning = f'<row><entry namest="k1" nameend="k2">{words(3)}</entry><entry>{words(1)}</entry></row>'
        body = "".join(row() for _ in range(4)) + spanning
        return (
            f'<table id="t{number}"><title>{words(3)}</title><tgroup cols="3">{columns}'
            f"<thead>{row()}</thead><tbody>{body}</tbody></tgroup></table>\n"
        )

    def section() -> str:
        items = "".join(f"<listitem><para>{words(6)}</para></listitem>" for _ in range(3))
        kind = rng.choice(["itemizedlist", "orderedlist"])
        extra = rng.choice(
            [f"<note>{paragraph()}</note>", f"<programlisting>{words(4)}\n  {words(4)}</programlisting>"]
        )
        return (
            f"<section><title>{words(3)}</title>\n{paragraph()}{paragraph()}<{kind}>{items}</{kind}>{extra}</section>\n"
        )

    def chapter(number: int) -> str:
        sections = "".join(section() for _ in range(4))
        return f'<chapter id="c{number}"><title>{words(2)}</title>\n{paragraph()}{table(number)}{sections}</chapter>\n'

    body = "".join(chapter(number) for number in range(chapters))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<book lang="en"><title>Pump service manual</title>\n{body}<index/></book>\n'
