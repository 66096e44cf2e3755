"""Writes lineitem as a Delta table partitioned by the month of shipping, with deltalake's defaults."""

import sys

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import write_deltalake

source, table = sys.argv[1:]
lineitem = pq.ParquetFile(source)
schema = lineitem.schema_arrow.append(pa.field("l_shipmonth", pa.int32()))


def with_month(batch):
    day = batch["l_shipdate"]
    month = pc.add(pc.multiply(pc.year(day), 100), pc.month(day)).cast(pa.int32())
    return pa.record_batch([*batch.columns, month], schema=schema)


batches = map(with_month, lineitem.iter_batches(batch_size=500_000))
write_deltalake(table, pa.RecordBatchReader.from_batches(schema, batches), partition_by=["l_shipmonth"])
