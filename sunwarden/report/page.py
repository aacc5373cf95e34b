"""One HTML file that needs no network: templates, style, plotly and data together."""

from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from sunwarden import __version__
from sunwarden.base.spelling import printable
from sunwarden.devices.published import chance_words
from sunwarden.report import words
from sunwarden.report.files import writing
from sunwarden.report.verdict import end_of

MOST_ALARMS_LISTED = 500


def write_page(path: Path, template: str, **context: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sunwarden.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        share=words.share, lasting=words.lasting, counted=words.counted, chance=chance_words
    )
    environment.globals.update(
        version=__version__, plotly=get_plotlyjs(), end_of=end_of, most_listed=MOST_ALARMS_LISTED
    )
    with writing(path) as file:
        for text in environment.get_template(template).generate(context):
            file.write(text.encode(errors="replace"))  # a file's name may be in no encoding
