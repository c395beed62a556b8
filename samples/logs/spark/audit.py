"""Audits JSON Lines logs on Spark. Every executor needs xvouch on its PATH, and the rules at the same path.

spark-submit audit.py RULES LOGS RESULTS
"""

import shlex
import sys

from pyspark import SparkContext


def main(rules: str, logs: str, results: str) -> None:
    command = f"xvouch audit --rules {shlex.quote(rules)} - --log-format jsonl --format json --exit-zero --jobs 1"
    with SparkContext(appName="xvouch audit") as spark:
        spark.textFile(logs).pipe(command, checkCode=True).saveAsTextFile(results)


if __name__ == "__main__":
    main(*sys.argv[1:])
