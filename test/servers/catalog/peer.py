"""PyIceberg as another user of a catalog, and botocore as another signer. One JSON line in, and one out."""

import sys
from typing import Any

import pyarrow as pa
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from pyiceberg.catalog import Catalog, load_catalog
from pyiceberg.types import StringType
from python_peer import serve

CATALOGS: dict[str, Catalog] = {
    "glue": load_catalog("glue", **{"type": "glue", "glue.endpoint": sys.argv[1], "glue.region": "us-east-1"}),
    "rest": load_catalog("rest", type="rest", uri=sys.argv[2]),
}


def identify(name: str) -> tuple[Catalog, tuple[str, ...]]:
    catalog, *identifier = name.split(".")
    return CATALOGS[catalog], tuple(identifier)


def create_schema(name: str, location: str) -> None:
    catalog, namespace = identify(name)
    catalog.create_namespace(namespace, {"location": location})


def append(name: str, rows: list[dict[str, Any]]) -> None:
    """Makes the table if it is not there."""
    catalog, identifier = identify(name)
    if not catalog.table_exists(identifier):
        catalog.create_table(identifier, pa.Table.from_pylist(rows).schema)
    table = catalog.load_table(identifier)
    table.append(pa.Table.from_pylist(rows, table.schema().as_arrow()))


def delete(name: str, where: str) -> None:
    catalog, identifier = identify(name)
    catalog.load_table(identifier).delete(where)


def add_column(name: str, column: str) -> None:
    catalog, identifier = identify(name)
    with catalog.load_table(identifier).update_schema() as update:
        update.add_column(column, StringType())


def read(name: str) -> dict[str, Any]:
    catalog, identifier = identify(name)
    table = catalog.load_table(identifier)
    return {"rows": table.scan().to_arrow().sort_by("id").to_pylist(), "snapshots": len(table.snapshots())}


def signature(request: dict[str, Any], service: str, region: str, keys: list[str]) -> str:
    """Of a request as a server has received it."""
    headers = request["headers"]
    signed = headers["authorization"].split("SignedHeaders=")[1].split(",")[0].split(";")
    url = f"http://{headers['host']}{request['url']}"
    # The hash of the body is left to botocore, which would otherwise trust the header.
    again = AWSRequest(request["method"], url, {name: headers[name] for name in signed}, request["body"].encode())
    again.context["timestamp"] = headers["x-amz-date"]
    auth = SigV4Auth(Credentials(*keys), service, region)
    again.headers.replace_header("x-amz-content-sha256", auth.payload(again))
    return auth.signature(auth.string_to_sign(again, auth.canonical_request(again)), again)


serve([create_schema, append, delete, add_column, read, signature])
