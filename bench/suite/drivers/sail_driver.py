"""Sail's Spark Connect server and its client in one process, on loopback only."""

import json
import os
import sys
from importlib.metadata import version

from protocol import serve_spark
from pysail.spark import SparkConnectServer
from pyspark.sql import SparkSession

options = json.loads(sys.argv[1])
os.environ["SAIL_OPTIMIZER__ENABLE_JOIN_REORDER"] = "true"
server = SparkConnectServer("127.0.0.1", 0)
server.start()
_, port = server.listening_address
spark = SparkSession.builder.remote(f"sc://127.0.0.1:{port}").getOrCreate()
spark.conf.set("spark.sql.session.timeZone", "UTC")
spark.conf.set("spark.sql.ansi.enabled", "false")
description = f"{version('pysail')}, local mode, join reordering on, `spark.sql.ansi.enabled=false`"
serve_spark(spark, description, options["limitSeconds"], spark.interruptAll)
spark.stop()
server.stop()
