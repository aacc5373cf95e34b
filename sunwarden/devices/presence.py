"""Whether a peer is there: when to try it again, and the two log lines that say so."""

import logging
import math

from sunwarden.base.errors import SunwardenError

FIRST_RETRY_S = 0.25
LAST_RETRY_S = 15.0  # leaves several tries within the 60 s after which a TriStar faults
STEADY_S = 300.0

log = logging.getLogger("sunwarden.devices")


def cause_of(error: BaseException) -> str:
    """An error as one line, without the control characters that a device could slip into it."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    text = str(error) if isinstance(error, SunwardenError | OSError) else repr(error)
    return "".join(c if c.isprintable() else " " for c in text[:300])


class Presence:
    """A drop shorter than `grace_s` is not logged. A peer that flaps must prove steady first."""

    def __init__(self, name: str, grace_s: float) -> None:
        self.cause = ""
        self._name = name
        self._grace_s = grace_s
        self._heard_s = self._back_s = self._lost_s = -math.inf
        self._lost = self._flapping = False
        self._retry_s = FIRST_RETRY_S

    def heard(self, now_s: float) -> None:
        self.cause, self._heard_s, self._retry_s = "", now_s, FIRST_RETRY_S
        if self._lost and not (self._flapping and now_s - self._lost_s < STEADY_S):
            self._lost, self._back_s = False, now_s
            log.info("%s is back", self._name)

    def missed(self, now_s: float, cause: str) -> None:
        self.cause = cause
        if now_s - self._heard_s < self._grace_s:
            return
        self._lost_s = now_s
        if not self._lost:
            self._lost, self._flapping = True, now_s - self._back_s < STEADY_S
            log.warning("%s is lost%s: %s", self._name, " again" * self._flapping, cause)

    def back_off_s(self) -> float:
        """How long to wait before the next try."""
        wait_s, self._retry_s = self._retry_s, min(2 * self._retry_s, LAST_RETRY_S)
        return wait_s
