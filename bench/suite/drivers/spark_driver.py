"""Spark in local mode, on loopback only."""

import json
import os
import sys

from protocol import serve_spark
from pyspark.sql import SparkSession

options = json.loads(sys.argv[1])
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
master = f"local[{options['cores']}]"
tuning = {
    "spark.sql.adaptive.enabled": "true",
    "spark.driver.memory": f"{options['heapGb']}g",
    # The default of 200 is meant for a cluster, and would slow every shuffle here.
    "spark.sql.shuffle.partitions": str(8 * options["cores"]),
    # DuckDB does not fail on a division by zero either.
    "spark.sql.ansi.enabled": "false",
}
plumbing = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.local.dir": os.getcwd(),
    "spark.sql.session.timeZone": "UTC",
    "spark.log.level": "ERROR",
}
if "deltaJars" in options:
    # The default of 50 is meant for a cluster too.
    tuning["spark.databricks.delta.snapshotPartitions"] = str(options["cores"])
    plumbing["spark.driver.extraClassPath"] = options["deltaJars"]
    plumbing["spark.sql.extensions"] = "io.delta.sql.DeltaSparkSessionExtension"
    plumbing["spark.sql.catalog.spark_catalog"] = "org.apache.spark.sql.delta.catalog.DeltaCatalog"
spark = SparkSession.builder.master(master).config(map={**tuning, **plumbing}).getOrCreate()
settings = ", ".join(f"`{key}={value}`" for key, value in tuning.items())
java = spark.sparkContext._jvm.System.getProperty("java.version")
delta = spark.sparkContext._jvm.io.delta.package.VERSION() if "deltaJars" in options else None
product = f"{spark.version} with Delta {delta}" if delta else spark.version
description = f"{product} on Java {java}, `{master}`, {settings}, no table statistics"
serve_spark(spark, description, options["limitSeconds"], spark.sparkContext.cancelAllJobs)
spark.stop()
