"""Whether a log of failures falls silent, at either end or at one plant, beyond what chance allows.

A silence is held against the failures next to it, and not against the average: rates do fall, and wear-out
begins late. The pauses among those failures show how long a pause can be.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, logsumexp, softmax, xlogy

from fleetrate.arrays import Array

_CHANCE = 0.002  # of each test, and of all plants' together
_STRAYS, _STRAYS_SHARE = 2, 1 / 15  # the records that a silence may hold: so many, or this of its due
_WORTH_TESTING = 2.0  # a log likelihood ratio
_NEIGHBOURS, _FEWEST_YEARS, _FEWEST_STEPS = 60, 4, 12  # what sets the rate next to a silence
_EVENTS_IN_A_STEP = 4  # at most, since one storm or inspection may have brought them all
# E-folds over the whole record, or powers of the squared age. Their Cauchy prior allows steep ones.
_SLOPES = np.sinh(np.linspace(-6, 6, 49))
_LOG_PRIOR = np.log(np.diff(np.arctan(np.sinh(np.linspace(-6.125, 6.125, 50)))))
_PLANT_SD, _PLANT_SD_WORTH = 0.5, 2  # of a plant's log level; the plants that this guess counts for
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(60)


@dataclass(frozen=True)
class Log:
    """One series or the sum of several, by plant and step of time."""

    failures: Array
    expected: Array  # at each series' mean rate
    aged: Array  # that times the log of the items' mean age
    reported: Array  # by plant, with or without dates
    due: Array  # by plant: what the others' rates at its ages would give it

    def __add__(self, other: "Log") -> "Log":
        return Log(*(own + vars(other)[name] for name, own in vars(self).items()))


@dataclass(frozen=True)
class Silence:
    """`steps` is None for a plant that never reports. `level` is the rate beside it, over the mean rate."""

    plant: int | None
    steps: slice | None
    level: float = 1.0


def silences(log: Log, yearly: bool) -> Iterator[Silence]:
    """Those of the fleet, and then of each plant. `yearly` steps are long enough to be silent alone."""
    fleet = np.array([log.failures, log.expected, log.aged]).sum(axis=1)
    plants, count = np.flatnonzero(log.expected.any(axis=1)), log.failures.shape[1]
    tested = [None, *plants[log.reported[plants] > _STRAYS]] if len(plants) > 1 else [None]
    for plant in tested if fleet[0].any() else ():
        own = (
            fleet if plant is None else np.array([log.failures[plant], log.expected[plant], log.aged[plant]])
        )
        limit = _CHANCE / (1 if plant is None else len(plants))
        for way in (1, -1):
            if found := _silent_end(own[:, ::way], (fleet - own)[:2, ::way], yearly, limit):
                start, level = found
                yield Silence(plant, slice(start, count) if way == 1 else slice(0, count - start), level)
    yield from (Silence(int(plant), None) for plant in _never_reporting(log.reported, log.due))


def _silent_end(own: Array, others: Array, yearly: bool, limit: float) -> tuple[int, float] | None:
    """The step at which the silence begins, and the level before it."""
    steps = np.flatnonzero(own[1] > 0)
    if len(steps) < 2:
        return None
    # A failure in an outage counts in the step after it.
    failures = np.bincount(np.searchsorted(steps[:-1], np.arange(own.shape[1])), own[0])
    expected, others = own[1, steps], others[:, steps]
    # A long decline would hide a silence at its end, so a nearly empty stretch is sought on its own too.
    cuts = (_likeliest_cut(failures, expected, 1 if yearly else 2, most) for most in (np.inf, _STRAYS))
    along = np.array([steps / np.ptp(steps), 2 * own[2, steps] / expected])
    for cut in filter(None, dict.fromkeys(cuts)):
        chance, level = _chance_of_silence(failures, expected, others, along, cut, yearly)
        if chance < limit:
            return int(steps[cut]), level
    return None


def _chance_of_silence(
    failures: Array, expected: Array, others: Array, along: Array, cut: int, yearly: bool
) -> tuple[float, float]:
    """Of so few failures from `cut` on, if the rate only slopes `along` time or age; and the level before."""
    seen, strays, length = failures[:cut], failures[cut:].sum(), len(failures) - cut
    first = min(_reaching(seen, _NEIGHBOURS), max(cut - max(4 * length, cut // 4), 0))
    clustering = _clustering(seen[first:], expected[first:cut])
    fewest = max(_FEWEST_YEARS if yearly else _FEWEST_STEPS, length * (strays > _STRAYS))
    first = min(_reaching(seen, _NEIGHBOURS * clustering), max(cut - fewest, 0))
    near = seen[first:]
    events = near.sum() / clustering - bool(first)
    if not yearly:
        events = min(events, _EVENTS_IN_A_STEP * (np.count_nonzero(near) - 1) + 1)
    allowed = _others_keep(others[:, first:cut], others[:, cut:])
    level = allowed * near.sum() / expected[first:cut].sum()
    if strays > max(_STRAYS, _STRAYS_SHARE * level * expected[cut:].sum()):
        return 1.0, level
    along = along[:, first:]
    paths = np.log(expected[first:]) + (_SLOPES[:, None, None] * along).reshape(-1, along.shape[1])
    before, after = (logsumexp(side, axis=1) for side in np.split(paths, [len(near)], axis=1))
    fit = (paths[:, : len(near)] - before[:, None]) @ near * events / near.sum()
    share = 1 / (1 + allowed * np.exp(np.fmin(after - before, 500)))
    chance = softmax(fit + np.repeat(_LOG_PRIOR, len(along))) @ betainc(events, strays + 1, share)
    return chance * (min(strays, _STRAYS) + 1), level


def _likeliest_cut(failures: Array, expected: Array, fewest_steps: int, most: float) -> int | None:
    """Of the steps that follow a failure, the one from which on the log is most clearly silent."""
    before, passed = np.cumsum(failures)[:-fewest_steps], np.cumsum(expected)[:-fewest_steps]
    total, share = failures.sum(), np.fmin(passed / expected.sum(), 1 - 1e-12)
    after = total - before
    allowed = np.fmin(most, _STRAYS_SHARE * before * (1 - share) / share)
    possible = np.flatnonzero((failures[:-fewest_steps] > 0) & (after <= allowed))
    before, after, share = before[possible], after[possible], share[possible]
    evidence = xlogy(before, before / (total * share)) + xlogy(after, after / (total * (1 - share)))
    return int(possible[evidence.argmax()]) + 1 if evidence.max(initial=0) > _WORTH_TESTING else None


def _reaching(failures: Array, wanted: float) -> int:
    """The last step from which on there are so many failures; else the first."""
    return max(len(failures) - 1 - int(np.searchsorted(np.cumsum(failures[::-1]), wanted)), 0)


def _clustering(failures: Array, expected: Array) -> float:
    """The mean wait for the next failure, over that of a Poisson process: more under bursts, seasons,
    campaigns of inspection or rounded dates. A step's failures are taken as evenly spaced within it."""
    filled = failures > 0
    count, end = failures[filled], np.cumsum(expected)[filled]
    spacing = expected[filled] / count
    between = (end - expected[filled] + spacing / 2)[1:] - (end - spacing / 2)[:-1]
    total, squares = (between.sum() + (count - 1) @ spacing), (between @ between + (count - 1) @ spacing**2)
    return max(float((count.sum() - 1) * squares / (2 * total**2)), 1.0) if total > 0 else 1.0


def _others_keep(before: Array, during: Array) -> float:
    """The share of their rate that the other plants keep through a plant's silence."""
    (seen, due), (later, still_due) = before.sum(axis=1), during.sum(axis=1)
    if min(due, still_due) <= 1e-9:
        return 1.0
    return min(float((later + 1) / (seen / due * still_due + 1)), 1.0)


def _never_reporting(reported: Array, due: Array) -> Array:
    """The plants without any failure, where the others' lognormal spread makes that improbable."""
    suspect = (reported == 0) & (due > -np.log(_CHANCE))
    others = (due > 0) & ~suspect
    if not suspect.any():
        return np.empty(0, int)
    variance = _PLANT_SD**2
    level = 0.0
    if others.sum() > 1:
        logs, noise = np.log((reported[others] + 0.5) / (due[others] + 0.5)), 1 / (reported[others] + 0.5)
        weight = 1 / (variance + noise)
        level = np.average(logs, weights=weight)
        worth = (variance * weight) ** 2
        excess = max(worth @ ((logs - level) ** 2 * others.sum() / (others.sum() - 1) - noise), 0)
        variance = (excess + _PLANT_SD_WORTH * variance) / (worth.sum() + _PLANT_SD_WORTH)
    sd = np.sqrt(variance * (1 + 1 / max(others.sum(), 1)) + 1 / reported.sum())
    chance = np.exp(-due[suspect, None] * np.exp(level + sd * _NODES)) @ _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
    return np.flatnonzero(suspect)[chance < _CHANCE / np.count_nonzero(due)]
