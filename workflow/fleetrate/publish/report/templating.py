"""Filling the templates. Whatever is not marked as markup is escaped."""

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from fleetrate.publish.report import formats, names
from fleetrate.publish.wording import counted

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = {
    "overview.html": ("print.js", "search.js", "series_table.js"),
    "findings.html": ("search.js", "findings.js"),
}
_FILTERS = (
    formats.ages, formats.count, formats.exposure_unit, formats.factor, formats.moment, formats.number,
    formats.per_unit, formats.percent, formats.probability, formats.quantity, formats.rate, formats.trend,
    formats.exposure, counted,
)  # fmt: skip


def write_page(path: Path, template: str, **content: Any) -> None:
    page = _environment().get_template(template).render(script=_script(template), **content)
    path.write_bytes(page.encode())


def _shown(value: Any) -> Any:
    if type(value) is str:
        return formats.one_line(value)
    return "" if value is None else value


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS}
    environment.tests["known"] = formats.known
    environment.globals.update(style=Markup(_asset("report.css")), zip=zip, page_name=names.page_name)
    return environment


def _asset(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


@cache
def _script(template: str) -> dict[str, Markup]:
    """Pages carry their script, and its hash, so that the browser runs nothing else."""
    text = "".join(map(_asset, _SCRIPTS.get(template, ("print.js",))))
    digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
    return {"text": Markup(text), "hash": Markup(f"'sha256-{digest}'")}
