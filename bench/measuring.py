"""Runs commands in turn, and gives the time and the memory of each."""

import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]

SAXON = ["java", "-Xmx8g", "-cp", "/usr/share/java/Saxon-HE.jar", "net.sf.saxon.Transform"]


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        seconds = f"{self.seconds:.2f} s" if self.seconds >= 0.1 else f"{self.seconds * 1000:.1f} ms"
        return f"{seconds}, {self.megabytes:.0f} MB"


@dataclass
class Job:
    command: Command
    exit_code: int = 0

    def on_cores(self, cores: str) -> "Job":
        return Job(["taskset", "--cpu-list", cores, *self.command], self.exit_code)

    def on_each_core(self) -> "Job":
        """Two copies at once, each on a core of its own."""
        script = 'taskset --cpu-list 0 "$@" & taskset --cpu-list 1 "$@" && wait $!'
        return Job(["sh", "-c", script, "sh", *self.command], self.exit_code)


@dataclass
class Bench:
    binary: Path
    rules: Path
    data: Path
    scratch: Path
    runs: int

    def once(self, job: Job) -> Cost:
        """A wrong exit code ends the benchmark."""
        report, started = self.scratch / "memory", time.perf_counter()
        timed = ["/usr/bin/time", "-f", "%M", "-o", report, *job.command]
        done = subprocess.run(timed, capture_output=True, check=False)
        seconds = time.perf_counter() - started
        if done.returncode != job.exit_code:
            sys.exit(f"exit {done.returncode} from {job.command}:\n{(done.stdout + done.stderr).decode()[:2000]}")
        return Cost(seconds, int(report.read_text().split()[-1]) / 1024)

    def measure(self, *jobs: Job, runs: int | None = None) -> list[Cost]:
        """Each job's median time and peak resident memory. They take turns, since a machine's speed drifts."""
        rounds = [[self.once(job) for job in jobs] for _ in range(runs or self.runs)]
        return [
            Cost(statistics.median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))
            for costs in zip(*rounds, strict=True)
        ]

    def check(self, name: str, folder: Path, output: Path | None = None, exit_code: int = 0) -> Job:
        pair: Command = [folder / "orders.xml", output or folder / f"{name}.xml", "--differences", "1"]
        return Job([self.binary, "check", self.rules / f"{name}.xsl", *pair], exit_code)

    def audit(self, *words: str | Path) -> Job:
        return Job([self.binary, "audit", "--rules", self.rules / "invoices.xsl", *words], 1)

    def xsltproc(self, rules: Path, source: Path) -> Job:
        return Job(["xsltproc", "--nonet", "-o", self.scratch / "made.xml", rules, source])

    def saxon(self, rules: Path, source: Path, output: Path | None = None) -> Job:
        return Job([*SAXON, f"-s:{source}", f"-xsl:{rules}", f"-o:{output or self.scratch / 'made.xml'}"])
