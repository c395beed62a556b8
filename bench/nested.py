"""Documents for rules with choice: records of three levels in any order, and very many siblings."""

import random
from pathlib import Path


def document(count: int, order: random.Random | None, spoilt: int | None = None) -> str:
    """With `order`, every list of children is shuffled. The record `spoilt` has one wrong leaf."""

    def element(name: str, children: list[str]) -> str:
        if order:
            order.shuffle(children)
        return f"<{name}>{''.join(children)}</{name}>"

    def line(record: int, number: int) -> str:
        currency = "EUR" if (record, number) == (spoilt, 1) else "USD"
        leaves = {"sku": f"S-{(7 * record + number) % 997}", "count": str(1 + number), "currency": currency}
        return element("line", [f"<{name}>{text}</{name}>" for name, text in leaves.items()])

    def order_of(record: int) -> str:
        return element("order", [f"<id>{record}</id>", *(line(record, number) for number in range(3))])

    return element("orders", [order_of(record) for record in range(count)])


def write(folder: Path, count: int) -> None:
    (folder / "ordered.xml").write_text(document(count, None))
    (folder / "shuffled.xml").write_text(document(count, random.Random(1)))
    (folder / "spoilt.xml").write_text(document(count, random.Random(1), count // 2))


def write_siblings(folder: Path, count: int) -> None:
    """A flat list; some of its items, in their order; and all of them, shuffled."""
    items, chance = [f'<item n="{number}"/>' for number in range(count)], random.Random(1)
    lists = {"all": items, "some": [it for it in items if chance.random() < 0.5], "mixed": chance.sample(items, count)}
    for name, own in lists.items():
        (folder / f"{name}.xml").write_text(f"<list>{''.join(own)}</list>")
