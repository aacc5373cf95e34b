"""What is wrong with one device, and since when."""

import time
from collections.abc import Mapping

from sunwarden.supervision.driver import Trouble, TroubleKind


class Troubles:
    """A trouble keeps its time for as long as it lasts, also if its text changes."""

    def __init__(self) -> None:
        self._open: dict[tuple[TroubleKind, str | None], Trouble] = {}

    def listed(self) -> list[Trouble]:
        return list(self._open.values())

    def begin(self, kind: TroubleKind, control: str | None, text: str, ago_s: float = 0.0) -> None:
        known = self._open.get((kind, control))
        since_s = known.since_s if known else time.time() - ago_s
        self._open[kind, control] = Trouble(kind, control, since_s, text)

    def end(self, kind: TroubleKind, control: str | None) -> None:
        self._open.pop((kind, control), None)

    def replace(
        self, kind: TroubleKind, texts: Mapping[str | None, str], ago_s: float = 0.0
    ) -> None:
        """Make `texts`, by control, all the troubles of this kind."""
        for control in {control for _, control in self._open} - texts.keys():
            self.end(kind, control)
        for control, text in texts.items():
            self.begin(kind, control, text, ago_s)
