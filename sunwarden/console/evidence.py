"""The words and the panel of a capacity test, and a hydrometer's reading as a person types it."""

from rich.text import Text

from sunwarden.console.scene import Scene
from sunwarden.console.text import DECISION, MUTED, Lines, field, paragraph
from sunwarden.ontology.evidence import Phase, Testing
from sunwarden.ontology.service import checked_electrolyte_c, in_kg_l
from sunwarden.ontology.views import BatteryView

NOT_OFFERED = "Its zone has not reported, or it or the teleoperator runs an older release."
HOW_TO_TYPE = (
    "Type the density in kg/L or g/L and, if you know it, the acid's temperature in °C: "
    "1.265, or 1265 18."
)
WHAT_IT_DOES = (
    "When the bank is next full, its chargers are held back, and the site's load draws it down "
    "past its usual reserve. It stops by itself with charge left for the night, or when "
    "generation starts."
)
THE_RISK = "A dark day just after it may cost the site its load. Look at the weather forecast."


def stage(testing: Testing) -> str:
    match testing.phase:
        case Phase.PROPOSED:
            return f"A test is proposed, as {testing.reason}. Press c to answer."
        case Phase.WAITING:
            return "A test is approved, and waits for a full bank."
        case Phase.RUNNING:
            return f"A test is running: {testing.drawn_ah:.0f} Ah drawn, with no charge."
        case Phase.RECOVERING:
            return "The bank is recovering from a test."
    return (
        f"No test can start: {testing.obstacle}." if testing.obstacle else "Press c to start one."
    )


def capacity_test(view: BatteryView, scene: Scene, width: int) -> Lines:
    if (testing := view.testing) is None:
        yield from paragraph(Text(NOT_OFFERED, MUTED), width)
        return
    yield from paragraph(Text(stage(testing), DECISION * (testing.phase != Phase.IDLE)), width)
    for news in testing.news[-1:]:
        yield from field(scene.clock(news.time, "%d %b"), Text(news.text, MUTED), width)


def grounds(testing: Testing, width: int) -> Lines:
    if testing.reason:
        yield from field("Why", f"{testing.reason.capitalize()}.", width)
    yield from field("How", WHAT_IT_DOES, width)
    if testing.days:
        yield from field("Takes", f"About {testing.days:g} days, and one deep cycle.", width)
    yield from field("Risk", THE_RISK, width)


def read_hydrometer(text: str) -> tuple[float, float | None]:
    """The density in kg/L, and the temperature. Raises ValueError with words for the person."""
    try:
        numbers = [float(word.replace(",", ".")) for word in text.split()]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 2):
        raise ValueError("that is not one number, or two")
    return in_kg_l(numbers[0]), checked_electrolyte_c(numbers[1]) if numbers[1:] else None
