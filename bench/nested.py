"""Records of three levels, for rules that allow any order at each."""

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
