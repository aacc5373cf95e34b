"""What protection nets would have done on a bank's log, in words and as spans of time."""

from dataclasses import dataclass
from functools import cached_property

from sunwarden.report.charts import Span
from sunwarden.report.words import counted, lasting
from sunwarden.supervision.replay import Replay


@dataclass(frozen=True, eq=False)
class ReplayedNets:
    replay: Replay
    end_s: float

    @cached_property
    def spans(self) -> list[Span]:
        """Each spell of an active relay, with the reason for which it began."""
        spans: list[Span] = []
        latest: dict[str, int] = {}
        for time_s, relay, active, reason in self.replay.relay_events:
            if active:
                latest[relay] = len(spans)
                spans.append(Span(relay, "main", time_s, self.end_s, reason))
            else:
                spans[latest[relay]] = spans[latest[relay]]._replace(end_s=time_s)
        return spans

    @property
    def relay_lines(self) -> list[str]:
        """A line for each relay that switched, such as `fan: active 2 times, 3 hours in all`."""
        lines = []
        for relay, last in {event.relay: event for event in self.replay.relay_events}.items():
            lengths_s = [span.end_s - span.start_s for span in self.spans if span.row == relay]
            extent = f"{counted(len(lengths_s), 'time')}, {lasting(sum(lengths_s))} in all"
            lines.append(f"{relay}: active {extent}" + ", and still at the end" * last.active)
        return lines or ["None would have switched."]

    @property
    def coverage(self) -> str:
        """How many nets the log could drive, and on whose state of charge."""
        idle = [net.net for net in self.replay.nets if net.condition == "not-fitted"]
        ran = [net.net for net in self.replay.nets if net.net not in idle]
        text = f"{len(ran)} of {len(self.replay.nets)} ran"
        if self.replay.soc_source:
            whose = "the log's own" if self.replay.soc_source == "monitor" else "the estimated"
            text += f", on {whose} state of charge"
        if not idle:
            return f"{text}."
        which = f"any but {', '.join(ran)}" if 0 < len(ran) < len(idle) else ", ".join(idle)
        return f"{text}. The log has no signal for {which}."
