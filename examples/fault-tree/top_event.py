"""The top event of fault-tree.xml in closed form, from the Parquet tables, to hold against SCRAM's figures.

python top_event.py [STUDY]
"""

import math
import sys
from pathlib import Path

import fleetrate

AGES = (5, 25, 40)
MISSION_HOURS = 24


def point_value(rate: fleetrate.Rate, items: int) -> float:
    """The probability that all of so many items work, at the parameter's mean."""
    works = 1 - rate.mean if rate.unit == "1/demand" else math.exp(-rate.mean * MISSION_HOURS)
    return works**items


def expectation(rate: fleetrate.Rate, items: int) -> float:
    """The same, averaged over the parameter's distribution. The items share its one value."""
    if rate.distribution == "beta":
        return math.prod((rate.beta + n) / (rate.alpha + rate.beta + n) for n in range(items))
    return (1 + items * MISSION_HOURS / rate.beta) ** -rate.alpha


def top_event(release: fleetrate.Release, age: float) -> list[float]:
    """The point value, and the mean under uncertainty."""
    strainer = release.series("strainer").generic()
    train = [release.series(*key).at(age) for key in [("pump", "start"), ("pump", "run"), ("valve", "open")]]
    results = []
    for all_work in (point_value, expectation):
        one, both = (math.prod(all_work(rate, items) for rate in train) for items in (1, 2))
        results.append(1 - all_work(strainer, 1) * (2 * one - both))
    return results


if __name__ == "__main__":
    latest = fleetrate.open_release(sys.argv[1] if sys.argv[1:] else Path(__file__).parent)
    print("age  point value  mean under uncertainty")
    for years in AGES:
        print("{:3}  {:11.3e}  {:.3e}".format(years, *top_event(latest, years)))
