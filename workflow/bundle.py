"""Build hook: a wheel carries the workflow in fleetrate/_bundle. An editable install uses the checkout's."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = ("Snakefile", "config/config.yaml", "stan", "workflow/profiles", "workflow/rules")


class BundleHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            build_data["force_include"].update({path: f"fleetrate/_bundle/{path}" for path in BUNDLED})
