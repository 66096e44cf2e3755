"""What a test needs of Iceberg that Spark has no SQL for."""

import glob
import os
import uuid

from py4j.java_gateway import JavaObject
from pyspark.sql import SparkSession
from pyspark.sql.functions import col


def load(spark: SparkSession, name: str) -> JavaObject:
    return spark._jvm.org.apache.iceberg.spark.Spark3Util.loadIcebergTable(spark._jsparkSession, name)


def delete_by_keys(spark: SparkSession, name: str, query: str, partition: str | None = None) -> None:
    """Spark's SQL never writes equality deletes, so the file is committed through Iceberg's own API."""
    table, keys = load(spark, name), spark.sql(query)
    folder = f"{table.location().removeprefix('file:')}/data/keys-{uuid.uuid4()}"
    ids = [table.schema().findField(key).fieldId() for key in keys.columns]
    marked = [col(key).alias(key, metadata={"parquet.field.id": id}) for key, id in zip(keys.columns, ids)]
    keys.select(*marked).coalesce(1).write.parquet(folder)
    [path] = glob.glob(f"{folder}/*.parquet")
    array = spark.sparkContext._gateway.new_array(spark._jvm.int, len(ids))
    array[:] = ids
    file = spark._jvm.org.apache.iceberg.FileMetadata.deleteFileBuilder(table.spec()).ofEqualityDeletes(array).withPath(path)
    file = file.withFileSizeInBytes(os.path.getsize(path)).withRecordCount(keys.count())
    table.newRowDelta().addDeletes((file.withPartitionPath(partition) if partition else file).build()).commit()
