"""The way of every reading: through the screen, the guard's nets and each coordinator's cycle.

A log, the simulator and a fleet of lives each put their readings into a LINE, and call `judge`.
A live zone runs the same steps, with an XMPP message before the coordinators'.
"""

from collections.abc import Sequence

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_records, record_type
from sunwarden.ontology.records import READING, new_reading
from sunwarden.supervision.cycle import cycle
from sunwarden.supervision.guard_cycle import GUARD, stand_watch
from sunwarden.supervision.supervisor import Supervisor, pool

LINE = record_type(
    reading=READING,
    guard=GUARD,
    stirred=bool,  # its nets moved at the last reading
    leader=int,  # the place of its first supervisor; those of its other coordinators follow
    supervisors=int,
)
"""One battery's part of a pipeline."""


class Pipeline:
    """Each battery's GUARD record and supervisors, in arrays over which compiled code can loop.

    The guards are copied into `lines`. The supervisors' records move into `records`.
    """

    def __init__(self, batteries: Sequence[tuple[Record, Sequence[Supervisor]]]) -> None:
        self.lines = new_records(LINE, len(batteries))
        self.supervisors: list[Supervisor] = []
        for line, (guard, supervisors) in zip(self.lines, batteries, strict=True):
            line.reading, line.guard = new_reading(), guard
            line.leader, line.supervisors = len(self.supervisors), len(supervisors)
            self.supervisors += supervisors
        self.records = pool(self.supervisors)
        self.asking = np.zeros(len(self.supervisors), bool)

    def consult(self) -> bool:
        """Ask the rules of each supervisor that wants it. True if any rule fired or cleared."""
        return sum(self.supervisors[place].consult() for place in self.asking.nonzero()[0]) > 0


@jit
def judge(line: Record, supervisors: Records, asking: Records) -> bool:
    """Pass a line's reading through. True if its nets have moved, or `consult` is wanted."""
    guard = line.guard
    wanted = line.stirred = stand_watch(guard, line.reading)
    for place in range(line.leader, line.leader + line.supervisors):
        asking[place] = cycle(supervisors[place], guard.screen.snapshot)
        wanted |= asking[place]
    return wanted
