"""Runs the conformance suites, and fails unless the cases that fail are just those of known-failures.txt.

conformance.py RUNNER BINARY
"""

import re
import subprocess
import sys
from pathlib import Path

SUITES = ("xml", "mtt", "paper", "contract", "xslt", "processors", "logs", "choice", "versions", "xpath3", "xslt3")


def main(runner: str, binary: str) -> int:
    lines = Path(__file__).with_name("known-failures.txt").read_text(encoding="utf-8").splitlines()
    entries = [line.partition(": ") for line in lines if line and not line.startswith("#")]
    known = {case for case, _, reason in entries if reason}
    command = [runner, binary, *SUITES, "--show", "100000", "--seconds", "60"]
    report = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout
    print(report, end="")
    failed = set(re.findall(r"^FAIL (\S+): ", report, re.MULTILINE))
    for case in sorted(failed ^ known):
        print(f"{case}: {'fails' if case in failed else 'passes now, so take it off the list of known failures'}")
    is_complete = re.search(r"^\d+ of \d+ cases pass; 0 wrongly accepted$", report, re.MULTILINE) is not None
    return 0 if is_complete and failed == known else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
