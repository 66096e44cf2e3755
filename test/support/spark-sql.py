"""Runs Spark SQL for a test: one JSON request on each line in, and one line of rows or an error out."""

import json
import sys

from iceberg_api import delete_by_keys
from pyspark.sql import SparkSession

spark = SparkSession.builder.config("spark.sql.codegen.wholeStage", "false").getOrCreate()
spark.sparkContext.setLogLevel("OFF")


def sql(text: str) -> list[list[object]]:
    return [list(row) for row in spark.sql(text).collect()]


for line in sys.stdin:
    request = json.loads(line)
    try:
        rows = sql(request) if isinstance(request, str) else delete_by_keys(spark, **request)
        answer: dict[str, object] = {"rows": rows}
    except Exception as error:
        answer = {"error": str(error)[:2000]}
    print("answer", json.dumps(answer, default=str), flush=True)
