"""The reference toolchain: the same Stan programs, compiled and sampled by CmdStan through cmdstanpy."""

import contextlib
import json
import platform
import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fleetrate.arrays import Array
from fleetrate.engines.base import Chains, Layout, Run, by_name, sampling_failure, with_x
from fleetrate.engines.cmdstan_build import build, starting_error, wrapper
from fleetrate.errors import UserError
from fleetrate.resources import STAN

_DIGITS = 18
_ROOM_BYTES = 2**14
_POINTS_AFTER_REJECTION = 64


def compile_programs(folder: Path, programs: Iterable[str]) -> None:
    """Leaves each program's executable in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    for program in programs:
        build(STAN / f"{program}.stan", folder / program)


def _require_room(folder: Path) -> None:
    """CmdStan reports a failed write as it does a rejected point or model. This raises the true error."""
    (folder / "room").write_bytes(bytes(_ROOM_BYTES))
    (folder / "room").unlink()


def _as_json(values: Mapping[str, Any]) -> str:
    """Several times faster than cmdstanpy's writer. Stan reads Python's spelling of infinity and NaN."""
    return json.dumps(dict(values), default=lambda array: array.tolist())


class _Executable:
    def __init__(self, path: Path) -> None:
        # Without this check, a node that lacks CmdStan's libraries would leave every model cached as failed.
        if (reason := starting_error(path)) is not None:
            raise UserError(
                f"The compiled Stan programs do not start on {platform.node()}: {reason}\n"
                "Each machine that runs jobs needs CmdStan's folder, at the same path."
            )
        self.path = path
        self.model = wrapper().CmdStanModel(exe_file=path)
        self.reads_transposed: bool | None = None  # not known until a point has had a density


class CmdStanTarget:
    """A program with its data. Each call starts CmdStan in a temporary folder."""

    def __init__(self, executable: _Executable, data: Mapping[str, Any], layout: Layout | None) -> None:
        self._executable, self._layout = executable, layout
        self._data = _as_json(data)

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "data.json").write_text(self._data, "utf-8")
            yield Path(folder)

    def sample(self, run: Run) -> Chains:
        with self._scratch() as folder:
            try:
                fit = self._executable.model.sample(
                    str(folder / "data.json"), output_dir=folder, **_arguments(run, self._layout)
                )
            except RuntimeError as error:
                # A killed process says nothing of the model, and must not be kept as its result.
                if ended := re.search(r"retcodes=\[[^]]*?(-\d+)", str(error)):
                    raise subprocess.CalledProcessError(int(ended[1]), "CmdStan") from error
                raise sampling_failure(str(error).partition("Command and output files")[0].strip()) from error
            finally:
                _require_room(folder)
            sampler, variables = fit.method_variables(), fit.stan_variables()
        shape = len(run.starts), run.draws
        values = {
            name: draws.reshape(*shape, *draws.shape[1:]) for name, draws in variables.items() if draws.size
        }
        return Chains(
            values=with_x(values, self._layout) if self._layout else values,
            log_density=sampler["lp__"].T,
            divergent=sampler["divergent__"].T > 0,
            acceptance=sampler["accept_stat__"].T,
            step_size=sampler["stepsize__"][-1],
        )

    def log_density(self, points: Array) -> Array:
        """One process takes all the points, unless the program rejects one: CmdStan stops there."""
        density, executable = np.full(len(points), -np.inf), self._executable
        waiting, size = np.flatnonzero(np.isfinite(points).all(axis=1)), len(points)
        with self._scratch() as folder:
            while len(waiting):
                batch = waiting[: 1 if executable.reads_transposed is None else size]
                found = self._log_prob(folder, points[batch], bool(executable.reads_transposed))
                density[batch[: len(found)]] = found
                rejected = len(found) < len(batch)
                waiting, size = (
                    waiting[len(found) + rejected :],
                    _POINTS_AFTER_REJECTION if rejected else 4 * size,
                )
                if executable.reads_transposed is None and np.isfinite(density[batch[0]]):
                    executable.reads_transposed = self._reads_transposed(folder, points[batch[0]], found[0])
        return np.where(np.isfinite(density), density, -np.inf)

    def _reads_transposed(self, folder: Path, point: Array, density: float) -> bool | None:
        """CmdStan 2.35 takes a matrix's columns for its rows. Does this one? None if it cannot be told."""
        plain, transposed = (
            self._log_prob(folder, np.array([point, point]), layout) == [density, density]
            for layout in (False, True)
        )
        return None if plain == transposed else transposed

    def _log_prob(self, folder: Path, points: Array, transposed: bool) -> list[float]:
        matrix = points.reshape(points.shape[::-1]).T if transposed else points
        (folder / "points.json").write_text(_as_json({"params_r": matrix}), "utf-8")
        command = [str(self._executable.path), "log_prob", "unconstrained_params=points.json"]
        command += ["data", "file=data.json", "output", "file=density.csv", f"sig_figs={_DIGITS}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        _require_room(folder)
        said = done.stdout + done.stderr
        if "bad_alloc" in said:
            raise MemoryError(done.stderr.strip())
        if done.returncode < 0:
            raise subprocess.CalledProcessError(done.returncode, "CmdStan")
        if done.returncode and "Error during log_prob" not in said:
            raise RuntimeError(done.stderr.strip())
        lines = (folder / "density.csv").read_text().splitlines()
        rows = [line for line in lines if line and not line.startswith(("#", "lp__"))]
        if not done.returncode and len(rows) != len(points):
            raise RuntimeError(f"CmdStan wrote {len(rows)} densities for {len(points)} points")
        return [float(row.partition(",")[0]) for row in rows]


def _arguments(run: Run, layout: Layout | None) -> dict[str, Any]:
    # With no windows, warm-up tunes the step size and never estimates a metric.
    tuning = {
        "adapt_delta": run.acceptance,
        "adapt_init_phase": 0,
        "adapt_metric_window": 0,
        "adapt_step_size": 0,
    }
    starts = [by_name(start, layout) if layout else {"x": start} for start in run.starts]
    return {
        "chains": len(starts),
        "parallel_chains": 1,
        "force_one_process_per_chain": True,
        "seed": run.seed,
        "inits": starts if len(starts) > 1 else starts[0],
        "metric": "dense_e" if run.inverse_metric.ndim == 2 else "diag_e",
        "inv_metric": run.inverse_metric,
        "step_size": float(run.step_size),
        "iter_warmup": run.warmup,
        "iter_sampling": run.draws,
        "adapt_engaged": run.warmup > 0,
        "max_treedepth": run.max_depth,
        "sig_figs": _DIGITS,
        "show_progress": False,
    } | (tuning if run.warmup else {})


class CmdStanEngine:
    """Uses the executables that `compile_programs` left in `folder`."""

    def __init__(self, folder: Path) -> None:
        paths = (folder.absolute() / source.stem for source in STAN.glob("*.stan"))
        self._executables = {path.name: _Executable(path) for path in paths if path.exists()}

    def bind(self, program: str, data: Mapping[str, Any], layout: Layout | None = None) -> CmdStanTarget:
        return CmdStanTarget(self._executables[program], data, layout)
