"""The engines by name. Each is imported only when it is asked for."""

from importlib import import_module, metadata
from pathlib import Path

from fleetrate.engines.base import Engine

MODULES = {"embedded": "fleetrate.engines.embedded", "cmdstan": "fleetrate.engines.cmdstan"}


def version(name: str) -> str:
    """Raises UserError, with what to install, if the engine cannot run here."""
    if name == "embedded":
        return f"stanli {metadata.version('stanli')}"
    return import_module(MODULES[name]).version()


def toolchain(name: str) -> str:
    """The installation that compiled programs are linked to, if any."""
    return "" if name == "embedded" else str(import_module(MODULES[name]).installation())


def compile_programs(name: str, folder: Path) -> None:
    import_module(MODULES[name]).compile_programs(folder)


def load(name: str, folder: Path) -> Engine:
    """The engine, with the programs that `compile_programs` left in `folder`."""
    module = import_module(MODULES[name])
    return module.EmbeddedEngine(folder) if name == "embedded" else module.CmdStanEngine(folder)
