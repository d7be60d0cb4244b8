"""What the config says of each table's columns, checked against the tables."""

from collections.abc import Mapping
from dataclasses import replace

from fleetrate.records.files.headers import Layout, time_column
from fleetrate.records.files.unit_factors import own_unit
from fleetrate.records.findings import Findings
from fleetrate.records.settings import RecordsSettings
from fleetrate.records.spelling import header_of, keyword, listed, suggestion
from fleetrate.records.table import Table


def layouts_of(
    tables: Mapping[str, Table], settings: RecordsSettings, findings: Findings
) -> dict[str, Layout]:
    """Each table's layout. A name in the config that no table or column has is a fatal finding."""
    for key in ("files", "columns", "keep", "values", "constants", "units"):
        for name, given in getattr(settings, key).items():
            if name not in tables:
                message = f"There is no table '{name}'.{suggestion(name, tables)}"
                findings.note_config(f"records.{key}", name, "unknown_mapping", message)
            elif key not in ("files", "keep"):
                _check_columns(key, tables[name], given, findings)
    return {name: _layout(table, settings) for name, table in tables.items()}


def _layout(table: Table, settings: RecordsSettings) -> Layout:
    if table.name == "failures" and settings.severities:
        table = replace(table, required=(*table.required, "severity"))
    if table.name == "usage" and settings.cumulative.get("usage"):
        table = table.excusing("start")
    mapped, constants = settings.columns.get(table.name, {}), settings.constants.get(table.name, {})
    filters = tuple(settings.keep.get(table.name, {}))
    if table.name == "failures" and "event" in map(keyword, filters):  # a code to filter on is no id
        mapped = {"event": None} | mapped
    names = (*table.columns, *map(time_column, table.dates))
    return Layout(
        table,
        {ours: mapped[header_of(ours)] for ours in names if header_of(ours) in mapped},
        filters,
        {ours: constants[header_of(ours)] for ours in table.columns if header_of(ours) in constants},
    )


def _check_columns(key: str, table: Table, given: Mapping[str, object], findings: Findings) -> None:
    columns = table.numbers if key == "units" else table.columns
    known = list(dict.fromkeys(map(header_of, columns)))
    times = list(map(time_column, table.dates)) if key == "columns" else []
    for name in sorted(set(given) - {*known, *times}):
        message = (
            f"{table.name} has no column "
            f"'{name}'{' of numbers' * (key == 'units')}.{suggestion(name, known)} Write our name first, "
            f"not the file's header. The columns are {listed(known)}."
        )
        findings.note_config(f"records.{key}.{table.name}", name, "unknown_mapping", message)
    for name in columns if key == "units" else ():
        if isinstance(given.get(header_of(name)), str) and not own_unit(name, "years"):
            message = f"{header_of(name)} is no time, so it takes a factor and no unit."
            findings.note_config(f"records.units.{table.name}", header_of(name), "unknown_mapping", message)
