"""The one way that pages are filled in. Every value is escaped unless it is marked as markup."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firstwave.reporting.wording import estimate
from firstwave.version import VERSION

if TYPE_CHECKING:
    import jinja2


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(version=VERSION, estimate=estimate)
    return templates


def render(template: str, **values: Any) -> str:
    """`template` is a path within the package, so that each feature keeps its own."""
    return _templates().get_template(template).render(**values)
