"""deltalake, which has no MERGE statement. It is given the ON clause of an upsert, and takes no other SQL."""

import re
from importlib.metadata import version

import pyarrow.parquet as pq
from deltalake import DeltaTable
from protocol import serve

UPSERT = re.compile(
    r"MERGE INTO (\w+) (\w+) USING (\w+) (\w+)\s+ON (.*)\s+"
    r"WHEN MATCHED THEN UPDATE SET \* WHEN NOT MATCHED THEN INSERT \*"
)
paths = {}


def upsert(sql):
    target, target_alias, source, source_alias, condition = UPSERT.fullmatch(sql).groups()
    merge = DeltaTable(paths[target]).merge(
        pq.read_table(paths[source]),
        condition,
        source_alias=source_alias,
        target_alias=target_alias,
        # Only then does it take the source's statistics to skip files.
        streamed_exec=False,
    )
    merge.when_matched_update_all().when_not_matched_insert_all().execute()
    return []


serve(paths.__setitem__, upsert, f"{version('deltalake')}, `streamed_exec=False`, with no limit on memory")
