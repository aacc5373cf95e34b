"""The farm file's tables that only a running farm needs: server, history, people and notices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sunwarden.base.files import Section
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.names import Name


class Server(Section):
    domain: Annotated[str, Field(pattern=r"^[A-Za-z0-9.-]{1,253}$")]
    host: Annotated[str, Field(pattern=r"^[A-Za-z0-9._:-]{1,253}$")] | None = None
    port: Annotated[int, Field(ge=1, le=65535)] = 5222
    ca_file: str | None = None
    secrets: str = "secrets.toml"


class Retention(Section):
    """Readings stay whole for `full_days`, then as means until they are `keep_days` old."""

    folder: str = "history"
    full_days: Annotated[float, Field(ge=1, le=36_500)] = 30.0
    thinned_minutes: Annotated[int, Field(ge=1, le=60)] = 5
    keep_days: Annotated[float, Field(ge=1, le=36_500)] = 7300.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.keep_days < self.full_days:
            raise ValueError(f"keep_days must not be below full_days ({self.full_days:g})")
        return self


class Person(Section):
    """Somebody who may open a console. A viewer can look, and change nothing."""

    name: Name
    role: Literal["viewer", "operator"] = "viewer"


class Notify(Section):
    """Where alarms are sent: an Apprise address, or a file that holds one."""

    url: Annotated[str | None, Field(repr=False)] = None
    url_file: str | None = None
    severity: Severity = Severity.WARNING
    per_hour: Annotated[float, Field(ge=0.1, le=3600)] = 12.0
    from_zones: bool = False  # each zone sends there too, while the teleoperator is gone

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("needs either url or url_file")
        return self
