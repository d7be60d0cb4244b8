"""Tables with a row for each item or failure, for the analyses that do not work on cells."""

import numpy as np
import pandas as pd

from fleetrate.arrays import Array, Columns
from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.fleet import BinnedSeries
from fleetrate.exposure.lattice import pieces
from fleetrate.exposure.periods import Periods, decimal_years
from fleetrate.records.clock import snapped, unit_seconds


def item_tables(series: BinnedSeries, schedule: Schedule, age_unit: str) -> dict[str, Columns]:
    """`windows` of observation, `events` of failure, and the `spans` in which failed items were exposed."""
    fleet, items, rows = series.fleet, series.fleet.items, series.failures[series.item >= 0]
    unit = np.nan if fleet.ageless else unit_seconds(age_unit)
    life, dated = pd.factorize(items["life"])[0], np.where(items["dated"], 1, np.nan)
    names = {"plant": items["plant"].array, "component": items["component"].array, "item": life}
    windows = names | {"quantity": items["quantity"].to_numpy(), "exposure": series.exposure.totals}
    for side, edge in (("from", items["start"].to_numpy()), ("to", items["end"].to_numpy())):
        windows |= {
            f"age_{side}": snapped(edge - fleet.birth) / unit,
            f"date_{side}": decimal_years(edge * dated),
        }
    failed, is_last = series.item[series.item >= 0], ~items["life"].duplicated(keep="last").to_numpy()
    events = {name: values[failed] for name, values in names.items()} | {
        "age": rows["age"].to_numpy() / unit,
        "date": decimal_years(rows["time"].to_numpy() * dated[failed]),
        "count": rows["count"].to_numpy(),
        "ends_item": (rows["at_end"] & is_last[failed] | rows["removes"]).to_numpy(),
    }
    chosen = np.isin(life, life[failed])
    own = [spans for spans, _ in pieces(fleet.part(chosen), series.basis, schedule, Periods.undated().edges)]
    item, start, end, rate = (
        np.concatenate([np.zeros(0, int), *(getattr(spans, name) for spans in own)])
        for name in ("item", "start", "end", "rate")
    )
    spans = {"item": life[chosen][item], "age_from": start / unit, "age_to": end / unit}
    return {"windows": windows, "events": events, "spans": spans | {"exposure": rate * (end - start)}}


def spells(series: BinnedSeries, items: pd.DataFrame, failures: pd.DataFrame, age_unit: str) -> pd.DataFrame:
    """Lives up to a first failure. `items` and `failures` are the group's checked rows, of every mode.

    `quantity` items are at risk from `age_entry` and leave at `age`, where `failures` of them failed; or
    after `age_last_ok`, if that is given. A repaired lot leaves whole at its first failure, since its next
    could be that same item's; unless all its items fail as the row ends. A removal in another mode censors
    an item when it was last seen to work.
    """
    at, own = items.index.get_indexer(failures["item"]), (failures["mode"] == series.mode).to_numpy()
    rows = failures.assign(at=at, own=own).sort_values(["at", "time", "last_ok", "count", "mode"])
    rows["time"] = rows["time"].where(rows["own"], rows["last_ok"].fillna(rows["time"]))
    first = rows[rows["own"] & ~rows["removes"]].drop_duplicates("at")
    end, last_ok, failed = items["end"].to_numpy().copy(), np.full(len(items), np.nan), np.zeros(len(items))
    end[first["at"]] = np.minimum(first["time"], end[first["at"]])
    together = rows[rows["own"] & rows["ends_row"]].groupby("at")["count"].sum()
    last_ok[first["at"]] = first["last_ok"]
    failed[first["at"]] = first["at"].map(together).where(first["ends_row"], 1)
    cut = np.where(failed > 0, end, np.inf)
    gone = rows[rows["removes"] & (rows["time"] < cut[rows["at"]])]
    left = (items["quantity"] - items["removed_before"]).to_numpy()
    left = left - np.bincount(gone["at"], gone["count"], len(items))
    exposed = items.index.isin(series.fleet.items["origin"][series.exposure.totals > 0])
    at_risk = exposed | np.isin(np.arange(len(items)), at[own])
    at_risk &= pd.Series(failed).groupby(items["life"].to_numpy()).cumsum().to_numpy() == failed
    position = np.append(np.arange(len(items)), gone["at"])
    quantity = np.append(left, gone["count"])
    order = np.argsort(position, kind="stable")
    order = order[(at_risk[position] & (quantity > 0))[order]]
    birth = items["birth"].to_numpy()[position]

    def ages(times: Array) -> Array:
        return (snapped(times - birth) / unit_seconds(age_unit))[order]

    return pd.DataFrame(
        {name: items[name].array[position[order]] for name in ("plant", "component")}
        | {
            "age_entry": ages(items["start"].to_numpy()[position]),
            "age_last_ok": ages(np.append(last_ok, gone["last_ok"].where(gone["own"]))),
            "age": ages(np.append(end, gone["time"])),
            "failures": np.append(failed, gone["count"] * gone["own"])[order],
            "quantity": quantity[order],
        }
    )
