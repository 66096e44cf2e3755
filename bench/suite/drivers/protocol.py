"""Serves an engine over lines of JSON, as protocol.ts describes."""

import json
import os
import sys
import threading
import time

# Only replies may reach the harness, whatever the engine prints.
replies = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)


def run(execute, sql, limit_seconds, cancel):
    start = time.perf_counter()
    timer = threading.Timer(limit_seconds, cancel)
    timer.start()
    try:
        rows = execute(sql)
        return {"ms": (time.perf_counter() - start) * 1000, "rows": [list(map(plain, row)) for row in rows]}
    except Exception as error:
        return {"error": str(error), "timedOut": time.perf_counter() - start >= limit_seconds}
    finally:
        timer.cancel()


def plain(value):
    """Numbers travel as text, because JSON has no decimals, NaN or 64-bit integers."""
    return value if value is None or isinstance(value, bool) else str(value)


def serve(register, execute, description, limit_seconds=threading.TIMEOUT_MAX, cancel=None):
    """An engine that cannot cancel a query is ended by the harness."""
    for line in sys.stdin:
        request = json.loads(line)
        if "sql" in request:
            reply = run(execute, request["sql"], limit_seconds, cancel)
        else:
            for name, path in request["tables"].items():
                register(name, path)
            reply = {"description": description}
        print(json.dumps(reply), file=replies, flush=True)


def serve_spark(spark, description, limit_seconds, cancel):
    def register(name, path):
        if os.path.isdir(os.path.join(path, "_delta_log")):
            spark.sql(f"DROP TABLE IF EXISTS {name}")
            spark.catalog.createTable(name, path=path, source="delta")
        else:
            spark.read.parquet(path).createOrReplaceTempView(name)

    serve(register, lambda sql: spark.sql(sql).collect(), description, limit_seconds, cancel)
