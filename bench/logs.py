"""Writes the pairs of a native log again, as servers and exports would have them."""

import json
import random
import uuid
from collections.abc import Iterator
from pathlib import Path

THREADS = 8


def pairs(native: Path) -> Iterator[tuple[str, str]]:
    with native.open(encoding="utf-8") as lines:
        for line in lines:
            record = json.loads(line)
            yield record["input"], record["output"]


def cxf_message(kind: str, thread: int, exchange: str, payload: str) -> str:
    lines = [
        f"2026-05-04 18:00:00.000  INFO 7 --- [nio-8080-exec-{thread}] o.a.cxf.services.Billing.{kind} : {kind}",
        "Address: http://billing.example/ws",
        "HttpMethod: POST" if kind == "REQ_IN" else "ResponseCode: 200",
        "Content-Type: text/xml; charset=UTF-8",
        f"ExchangeId: {exchange}",
        "ServiceName: BillingService",
        "PortName: BillingPort",
        "PortTypeName: Billing",
        'Headers: {SOAPAction="", Accept=*/*, host=billing.example, connection=keep-alive}',
        f"Payload: {payload}",
    ]
    return "\n    ".join(lines) + "\n\n"


def write_cxf(native: Path, target: Path) -> None:
    """The exchanges of several threads overlap, and each has a line of the application's own."""
    rng = random.Random(0)
    answers = [""] * THREADS
    with target.open("w", encoding="utf-8") as log:
        for request, response in pairs(native):
            thread, exchange = rng.randrange(THREADS), str(uuid.UUID(int=rng.getrandbits(128), version=4))
            log.write(answers[thread] + cxf_message("REQ_IN", thread, exchange, request))
            log.write(f"2026-05-04 18:00:00.000  INFO 7 --- [nio-8080-exec-{thread}] example.Billing : billing\n")
            answers[thread] = cxf_message("RESP_OUT", thread, exchange, response)
        log.writelines(answers)


def write_apart(native: Path, inputs: Path, outputs: Path, times: int) -> None:
    """Each pair `times` times, with the inputs in one log, and the outputs in another in no order."""
    whole = list(pairs(native))
    numbers = list(range(len(whole) * times))
    for side, (name, path) in enumerate((("input", inputs), ("output", outputs))):
        with path.open("w", encoding="utf-8") as log:
            for number in numbers:
                print(json.dumps({"id": str(uuid.UUID(int=number)), name: whole[number % len(whole)][side]}), file=log)
        random.Random(0).shuffle(numbers)


def write_array(native: Path, target: Path) -> None:
    with native.open(encoding="utf-8") as lines, target.open("w", encoding="utf-8") as document:
        for number, line in enumerate(lines):
            document.write(("," if number else "[") + line)
        document.write("]")
