"""Audits JSON Lines logs on Spark. Every executor needs xvouch and the rules where the driver has them.

spark-submit audit.py RULES LOGS RESULTS
"""

import os
import shlex
import sys

from pyspark import SparkContext


def main(rules: str, logs: str, results: str) -> None:
    command = f"xvouch audit --rules {shlex.quote(rules)} - --log-format jsonl --format json --exit-zero --jobs 1"
    with SparkContext(appName="xvouch audit") as spark:
        # A piped command gets no environment but this.
        spark.textFile(logs).pipe(command, env={"PATH": os.environ["PATH"]}, checkCode=True).saveAsTextFile(results)


if __name__ == "__main__":
    main(*sys.argv[1:])
