"""The peer for logs: transform each input again with lxml, on all cores, and compare canonical forms."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import islice

from lxml import etree


def count_wrong(lines: list[bytes]) -> int:
    stylesheet = etree.XSLT(etree.parse(sys.argv[1]))
    wrong = 0
    for record in map(json.loads, lines):
        again, logged = stylesheet(etree.XML(record["input"])), etree.XML(record["output"])
        wrong += etree.tostring(again, method="c14n") != etree.tostring(logged, method="c14n")
    return wrong


if __name__ == "__main__":
    with open(sys.argv[2], "rb") as log, ProcessPoolExecutor() as pool:
        print(sum(pool.map(count_wrong, iter(lambda: list(islice(log, 1000)), []))), "wrong")
