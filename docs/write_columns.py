"""Rewrites the column reference at the end of outputs.md from the schemas: python docs/write_columns.py"""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from fleetrate.publish.schemas import SCHEMAS

PAGE = Path(__file__).with_name("outputs.md")
MARKER = "<!-- The rest of this page is written by docs/write_columns.py. -->"


def type_name(kind: pa.DataType) -> str:
    if pa.types.is_list(kind):
        return f"list of {type_name(kind.value_type)}"
    return {"double": "float64", "float": "float32", "date32[day]": "date"}.get(str(kind), str(kind))


def described(item: pa.Schema | pa.Field, key: str = "description") -> str:
    return item.metadata.get(key.encode(), b"").decode().replace("|", r"\|")


def reference() -> Iterator[str]:
    yield from ("| Table | Holds |", "|---|---|")
    for name, schema in SCHEMAS.items():
        yield f"| [`{name}`](#{name}parquet) | {described(schema)} |"
    for name, schema in SCHEMAS.items():
        yield from ("", f"### {name}.parquet", "", "| Column | Type | Unit | Meaning |", "|---|---|---|---|")
        for field in schema:
            cells = [f"`{field.name}`", type_name(field.type), described(field, "unit"), described(field)]
            yield f"| {' | '.join(cells)} |"


def page() -> str:
    introduction = PAGE.read_text("utf-8").partition(MARKER)[0]
    return "\n".join([introduction + MARKER, "", *reference(), ""])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
