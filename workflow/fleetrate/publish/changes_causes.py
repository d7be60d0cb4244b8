"""What differs in the making of two releases, and which of it can explain a series' change."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from fleetrate.publish.reading import Manifest, Row

Key = tuple[str, ...]
Differing = dict[Key, tuple[Any, Any]]

# Settings that act on a series through its bins, and so through its data_hash.
_SHAPE_THE_DATA = {"age_unit", "records", "bins", "current"}


@dataclass(frozen=True)
class Differences:
    """Each maps what differs to its value before and after; None where it is absent."""

    inputs: Differing
    config: Differing
    code: Differing

    @classmethod
    def between(cls, before: Manifest, after: Manifest) -> Self:
        return cls(
            _differing(_data_files(before), _data_files(after)),
            _differing(before.get("config", {}), after.get("config", {})),
            _differing(_software(before), _software(after)),
        )

    def cause(self, before: Row | None, after: Row | None) -> str:
        """For one series, given its summary rows."""
        if before is None or after is None:
            # Only the records, and the settings for reading them, decide which series there are.
            data = bool(self.inputs)
            config = any(key[0] == "records" for key in self.config)
            code = bool(self.code) and not (data or config)
        else:
            rebinned = before["data_hash"] != after["data_hash"]
            data = rebinned and bool(self.inputs)
            reconfigured = before["config_hash"] != after["config_hash"] and bool(self.config)
            config = reconfigured or (rebinned and self._reshapes(after["group"]))
            code = bool(self.code)
        causes = {"data": data, "config": config, "code": code}
        return ",".join(name for name, applies in causes.items() if applies) or "unknown"

    def _reshapes(self, group: str) -> bool:
        sections = {key[2] if key[:2] == ("groups", group) and key[2:] else key[0] for key in self.config}
        return not sections.isdisjoint(_SHAPE_THE_DATA)


def _data_files(manifest: Manifest) -> dict[str, str]:
    return {
        path: digest for path, digest in manifest.get("inputs", {}).items() if not path.startswith("config/")
    }


def _software(manifest: Manifest) -> dict[str, Any]:
    return {part: manifest.get(part) for part in ("product", "engine", "libraries")}


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> Differing:
    old, new = _leaves(before), _leaves(after)
    return {key: (old.get(key), new.get(key)) for key in sorted(old | new) if old.get(key) != new.get(key)}


def _leaves(value: Any, key: Key = ()) -> dict[Key, Any]:
    if not isinstance(value, Mapping):
        return {key: value}
    return {
        path: leaf for name, inner in value.items() for path, leaf in _leaves(inner, (*key, name)).items()
    }
