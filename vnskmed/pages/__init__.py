"""HTML pages that stand alone. A benchmark's report and a result's share their style, tables and figures."""

import base64
from typing import Any


def render(template: str, title: str, **values: Any) -> str:
    """Every value is escaped, so a user's names stay text."""
    import jinja2

    loader = jinja2.PackageLoader(__name__, ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return environment.get_template(template).render(title=title, **values)
