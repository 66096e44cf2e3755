"""deltalake and PyIceberg as other users of a table's folder. One JSON line in, and one out."""

import os
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.table import Table
from python_peer import serve

Rows = list[dict[str, Any]]
catalog = SqlCatalog("test", uri="sqlite:///:memory:")
catalog.create_namespace("db")


def delta_read(location: str, where: str) -> Rows:
    found = QueryBuilder().register("t", DeltaTable(location)).execute(f"SELECT * FROM t WHERE {where} ORDER BY id")
    return pa.table(found.read_all()).to_pylist()


def delta_write(location: str, row: dict[str, Any], deleted: str) -> None:
    table = DeltaTable(location)
    write_deltalake(table, pa.Table.from_pylist([row], pa.schema(table.schema().to_arrow())), mode="append")
    table.delete(deleted)


def delta_upkeep(location: str) -> None:
    table = DeltaTable(location)
    table.optimize.compact()
    table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False, full=True)
    table.create_checkpoint()


def with_iceberg(location: str, use: Callable[[Table], Any]) -> Any:
    """PyIceberg commits only through a catalog, so its last metadata file is then made the folder's next version."""
    hint = Path(location, "metadata/version-hint.text")
    version = int(hint.read_text())
    current = f"{location}/metadata/v{version}.metadata.json"
    table = catalog.register_table("db.t", current)
    try:
        return use(table)
    finally:
        catalog.drop_table("db.t")
        if table.metadata_location != current:
            os.rename(table.metadata_location, f"{location}/metadata/v{version + 1}.metadata.json")
            hint.write_text(str(version + 1))


def iceberg_read(location: str, where: str) -> Rows:
    return with_iceberg(location, lambda table: table.scan(where).to_arrow().sort_by("id").to_pylist())


def iceberg_write(location: str, row: dict[str, Any], deleted: str) -> None:
    def write(table: Table) -> None:
        with table.transaction() as transaction:
            transaction.append(pa.Table.from_pylist([row], table.schema().as_arrow()))
            transaction.delete(deleted)

    with_iceberg(location, write)


def iceberg_upkeep(location: str) -> None:
    def expire(table: Table) -> None:
        earlier = [each.snapshot_id for each in table.snapshots() if each != table.current_snapshot()]
        table.maintenance.expire_snapshots().by_ids(earlier).commit()

    with_iceberg(location, expire)


serve(
    [delta_read, delta_write, delta_upkeep, iceberg_read, iceberg_write, iceberg_upkeep],
    lambda value: float(value) if isinstance(value, Decimal) else str(value),
)
