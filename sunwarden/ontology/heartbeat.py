"""The farm file's [heartbeat] table."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from sunwarden.base.files import Section


def web_address(url: str) -> str:
    """Raises ValueError, which does not quote it: such an address is a secret."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not (valid and url.isprintable() and " " not in url):
        raise ValueError("must be a web address that starts with https:// or http://")
    return url


class Heartbeat(Section):
    """An address that is requested while all is running, or a file that holds one."""

    url: Annotated[Annotated[str, AfterValidator(web_address)] | None, Field(repr=False)] = None
    url_file: str | None = None

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("needs either url or url_file")
        return self
