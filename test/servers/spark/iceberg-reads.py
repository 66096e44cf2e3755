"""Has Spark write Iceberg tables into the folder given, and saves what Spark reads of each as plain Parquet."""

import json
import os
import sys

from py4j.java_gateway import JavaObject
from pyspark.sql import SparkSession

sys.path.append(os.path.join(os.path.dirname(__file__), "../../support"))
import iceberg_api

ROOT = sys.argv[1]
spark = (
    SparkSession.builder.config("spark.sql.catalog.ice", "org.apache.iceberg.spark.SparkCatalog")
    .config("spark.sql.catalog.ice.type", "hadoop")
    .config("spark.sql.catalog.ice.warehouse", f"file:{ROOT}")
    .config("spark.sql.catalog.ice.cache-enabled", "false")
    .config("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
    .getOrCreate()
)
iceberg = spark._jvm.org.apache.iceberg
readings: list[dict[str, str]] = []

ROWS = """SELECT id, CAST(id % 5 AS INT) AS n, element_at(array('eu', 'a/b=c%', NULL), CAST(id % 3 AS INT) + 1) AS region,
  timestamp_micros((id - 20) * 14400000000) AS ts, CAST(id * 1.25 - 20 AS DECIMAL(9, 2)) AS price,
  named_struct('x', CAST(id AS INT), 'tags', array(named_struct('k', 'v' || id))) AS info FROM range({}, {})"""


def run(script: str) -> None:
    for statement in script.split(";"):
        spark.sql(statement)


def create(name: str, version: int, partitions: str = "", **more: str) -> None:
    modes = {f"write.{change}.mode": "merge-on-read" for change in ("delete", "update", "merge") if version > 1}
    properties = ", ".join(f"'{key}' = '{value}'" for key, value in {"format-version": version, **modes, **more}.items())
    by = f"PARTITIONED BY ({partitions})" if partitions else ""
    run(f"CREATE TABLE ice.{name} USING iceberg {by} TBLPROPERTIES ({properties}) AS {ROWS.format(0, 40)}")
    run(f"INSERT INTO ice.{name} {ROWS.format(40, 60)}")


def change_rows(name: str) -> None:
    run(f"""DELETE FROM ice.{name} WHERE id % 7 = 0; UPDATE ice.{name} SET n = -1, region = 'us' WHERE id % 11 = 1;
      DELETE FROM ice.{name} WHERE id % 13 = 2""")


def record(name: str, version: str | None = None) -> None:
    rows = f"{ROOT}/expected-{len(readings)}"
    spark.sql(f"SELECT * FROM ice.{name}" + (f" VERSION AS OF '{version}'" if version else "")).coalesce(1).write.parquet(rows)
    readings.append({"name": name, "rows": rows, **({"version": version} if version else {})})


def load(name: str) -> JavaObject:
    return iceberg_api.load(spark, f"ice.{name}")


def delete_by_keys(name: str, query: str, partition: str | None = None) -> None:
    iceberg_api.delete_by_keys(spark, f"ice.{name}", query, partition)


create("first", 1, "region, days(ts)", **{"write.metadata.compression-codec": "gzip", "write.avro.compression-codec": "snappy"})
change_rows("first")
run(f"ALTER TABLE ice.first DROP PARTITION FIELD region; INSERT INTO ice.first {ROWS.format(60, 70)}")
record("first")

create("positions", 2, "bucket(3, id)", **{"write.delete.granularity": "partition", "write.avro.compression-codec": "zstd"})
change_rows("positions")
record("positions")
run("CALL ice.system.rewrite_manifests('positions')")
record("positions")

create("vectors", 3, "truncate(1000, price), months(ts)")
change_rows("vectors")
record("vectors")

create("upgraded", 1)
run("""ALTER TABLE ice.upgraded SET TBLPROPERTIES ('format-version' = '2', 'write.delete.mode' = 'merge-on-read',
    'write.delete.granularity' = 'partition');
  DELETE FROM ice.upgraded WHERE id % 4 = 0; ALTER TABLE ice.upgraded SET TBLPROPERTIES ('format-version' = '3');
  DELETE FROM ice.upgraded WHERE id = 1""")
default = iceberg.expressions.Literal.of("it's old")
load("upgraded").updateSchema().addColumn("note", iceberg.types.Types.StringType.get(), default).commit()
run(f"INSERT INTO ice.upgraded SELECT *, NULL FROM ({ROWS.format(60, 65)})")
record("upgraded")

create("keys", 2, "region")
delete_by_keys("keys", "SELECT id FROM range(10)", "region=eu")
run("ALTER TABLE ice.keys DROP PARTITION FIELD region")
delete_by_keys("keys", "SELECT * FROM VALUES (1, NULL), (2, 'eu') AS t(n, region)")
run(f"INSERT INTO ice.keys {ROWS.format(60, 80)}; DELETE FROM ice.keys WHERE id % 9 = 4")
record("keys")

create("evolved", 2, "hours(ts)")
run(f"""ALTER TABLE ice.evolved CREATE TAG early; ALTER TABLE ice.evolved CREATE BRANCH work;
  INSERT INTO ice.evolved.branch_work {ROWS.format(90, 95)};
  ALTER TABLE ice.evolved ALTER COLUMN n TYPE BIGINT; ALTER TABLE ice.evolved ALTER COLUMN price TYPE DECIMAL(20, 2);
  ALTER TABLE ice.evolved RENAME COLUMN region TO area; ALTER TABLE ice.evolved DROP COLUMN info.x;
  ALTER TABLE ice.evolved ADD COLUMN info.x INT FIRST; ALTER TABLE ice.evolved REPLACE PARTITION FIELD hours(ts) WITH n;
  INSERT INTO ice.evolved {ROWS.format(60, 70)}; ALTER TABLE ice.evolved RENAME COLUMN info.tags.element.k TO label""")
for version in [None, "early", "work", str(load("evolved").currentSnapshot().snapshotId())]:
    record("evolved", version)

spark.sql(ROWS.format(0, 30)).write.partitionBy("n").parquet(f"{ROOT}/hive")
run(f"""CREATE TABLE ice.imported USING iceberg PARTITIONED BY (n) AS {ROWS.format(30, 35)};
  CALL ice.system.add_files('imported', '`parquet`.`{ROOT}/hive`'); ALTER TABLE ice.imported RENAME COLUMN region TO area""")
record("imported")

for format in ("orc", "avro"):
    create(format, 2, **{"write.format.default": format})
run("CREATE TABLE ice.variant USING iceberg TBLPROPERTIES ('format-version' = '3') AS SELECT parse_json('1') AS v")

with open(f"{ROOT}/readings.json", "w") as output:
    json.dump(readings, output)
