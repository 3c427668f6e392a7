"""Fills in the HTML templates of this folder. Users' text stays text."""

import base64
from importlib import resources
from typing import Any

import jinja2

from .._text import printable


def filled(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: resources.files(__package__).joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=_as_text,
    )
    return environment.get_template(template).render(**values)


def image_source(svg: bytes | None) -> str | None:
    """A picture as an address that holds it, so that the page needs no other file."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode() if svg else None


def _as_text(value: Any) -> Any:
    return printable(value, keep="\n\t") if type(value) is str else value
