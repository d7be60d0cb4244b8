"""What the report costs at fleet size, on made-up tables: python benchmarks/report.py [--series N]"""

import argparse
import json
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

_SERIES_DRAWN = 30
_TIMED_ACTIONS = {
    "report.html": {
        "search": "search.value = 'group 7'; search.dispatchEvent(new Event('input'))",
        "clear the search": "search.value = ''; search.dispatchEvent(new Event('input'))",
        "sort": "document.querySelectorAll('th button')[4].click()",
    },
    "pages/findings.html": {"search": "search.value = 'p-77'; search.dispatchEvent(new Event('input'))"},
}


def prepare(folder: Path, series: int, findings: int) -> float:
    """Writes the tables, and gives the CPU seconds that one series' figures take."""
    import made_up_report as made_up

    model = made_up.series("model", bins=30, plants=20)
    fleet = [{name: table | {"group": f"group {n}"} for name, table in model.items()} for n in range(series)]
    made_up.write_tables(folder, fleet, findings=[made_up.finding(row) for row in range(findings)])
    (folder / "manifest.json").write_text(json.dumps(made_up.site_manifest()))
    (folder / "figures").mkdir(exist_ok=True)
    start = time.process_time()
    for tables in fleet[:_SERIES_DRAWN]:
        for name, content in made_up.render_series(tables).items():
            (folder / "figures" / name).write_bytes(content)
    return (time.process_time() - start) / min(series, _SERIES_DRAWN)


def write_pages(folder: Path) -> tuple[float, float]:
    """CPU seconds, and this process' peak memory in MB."""
    from fleetrate.publish.report.site import write_report

    start = time.process_time()
    write_report(folder, json.loads((folder / "manifest.json").read_text()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


def browse(folder: Path) -> None:
    from browser import chromium

    with chromium(folder / "profile") as browser:
        for page, actions in _TIMED_ACTIONS.items():
            start = time.perf_counter()
            browser.get((folder / page).as_uri())
            seconds, size = time.perf_counter() - start, (folder / page).stat().st_size
            print(f"{page}: {size / 1e6:.1f} MB, opens in {seconds:.2f} s")
            for name, script in actions.items():
                timed = f"const start = performance.now(); {script}; document.body.offsetHeight;"
                print(
                    f"  {name}: {browser.execute_script(timed + 'return performance.now() - start'):.0f} ms"
                )


def alone(function: Any, *arguments: Any) -> Any:
    """In a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--findings", type=int, default=100_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"Figures: {alone(prepare, folder, options.series, options.findings):.3f} CPU s a series")
        seconds, memory = alone(write_pages, folder)
        print(f"Pages: {seconds:.1f} CPU s, peak memory {memory:.0f} MB")
        if shutil.which("chromedriver") and options.findings:
            browse(folder)


if __name__ == "__main__":
    main()
