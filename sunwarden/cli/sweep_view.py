"""A sweep's answers in a terminal: the chart, the designs and the sentence."""

from rich import box
from rich.table import Table
from rich.text import Text

from sunwarden.cli.output import printable, terminal
from sunwarden.console.plot import braille
from sunwarden.fleet.designs import Answer, Design, Meets, Sizing
from sunwarden.report import sweep_answer as words
from sunwarden.report.sweep_chart import CostChart

MOST_CHARTS, MOST_ANSWERS, MOST_DESIGNS = 3, 20, 12
LEAST_WIDTH, MOST_WIDTH, USUAL_ROWS = 40, 100, 12

Cell = tuple[str, str]
"""A character and its style."""

MARKS = {
    Meets.EVERY_SEED: ("o", "green"),
    Meets.MEAN_ONLY: ("~", "yellow"),
    Meets.NO: ("x", "red"),
}
PICK, BUDGET = ("@", "bold"), ("|", "green")


def show_sizing(sizing: Sizing) -> None:
    console = terminal()
    width = min(max(console.width, LEAST_WIDTH), MOST_WIDTH)
    for answer in sizing.answers[:MOST_ANSWERS]:
        console.print()
        if answer.given:
            console.print(printable(f"With {words.settings_words(answer.given)}"), style="bold")
        if len(answer.designs) > 1 and len(sizing.answers) <= MOST_CHARTS:
            for line in chart_lines(sizing, answer, width, plain=console.options.ascii_only):
                console.print(line)
            console.print(_table(sizing, answer))
        style = "bold green" if answer.cheapest else "bold red"
        console.print(printable(words.headline(sizing, answer)), style=style)
        for remark in words.remarks(sizing, answer):
            console.print(printable(remark))
    console.print()
    if (more := len(sizing.answers) - MOST_ANSWERS) > 0:
        console.print(f"The report has {more:,} more.")
    console.print(words.method(sizing), style="dim")


def chart_lines(sizing: Sizing, answer: Answer, width: int, *, plain: bool = False) -> list[Text]:
    """If `plain`, it is all in ASCII."""
    chart = CostChart(answer, sizing.budget_hours)
    gaps = len(chart.y_ticks) - 1
    rows = gaps * round(USUAL_ROWS / gaps) + 1  # so that the labels are evenly spaced
    labels = {_row(tick.place, rows): tick.label for tick in chart.y_ticks}
    margin = max(map(len, labels.values())) + 1
    columns = width - margin - 4  # the axis, and half of its last label
    upright, tick, corner, rule, notch, dots = "|++-+." if plain else "│┤└─┬⠒"
    above = f" ({chart.off_chart:,} dearer not shown)" * bool(chart.off_chart)
    lines = [
        Text.assemble(printable(f"Cost a year, {answer.farm.prices.currency}"), (above, "dim"))
    ]
    for row, cells in enumerate(_cells(chart, answer, columns, rows, plain=plain)):
        scale = labels.get(row, "").rjust(margin - 1) + " " + (tick if row in labels else upright)
        lines.append(Text.assemble((scale, "dim"), *cells))
    axis, hours = [rule] * columns, ""
    for place, label in chart.x_ticks:
        axis[column := round(place * (columns - 1))] = notch
        if (start := margin + 1 + column - len(label) // 2) > len(hours):
            hours = hours.ljust(start) + label
    title = "Dark hours a year" + ", in the worst seed" * (sizing.seeds > 1)
    key = [(PICK, "answer" if answer.cheapest else "nearest")]
    key += [(mark, words.MEETS_WORDS[meets]) for meets, mark in MARKS.items()]
    key += [((dots * 2, "blue"), "frontier"), (BUDGET, f"budget, {sizing.budget_hours:,g} h")]
    return [
        *lines,
        Text(" " * margin + corner + "".join(axis), "dim"),
        Text(hours, "dim"),
        Text(title.rjust(margin + 1 + columns)),
        Text("   ").join(Text.assemble(mark, " ", meaning) for mark, meaning in key),
    ]


def _cells(
    chart: CostChart, answer: Answer, columns: int, rows: int, *, plain: bool
) -> list[list[Cell]]:
    # Braille has four rows of dots to a character. These limits centre the line on its marks.
    beyond = 1.5 / (4 * (rows - 1))
    steps = [chart.frontier_y((dot - 0.5) / (2 * columns - 2)) for dot in range(2 * columns)]
    cells = [
        [("." if plain and each != " " else each, "blue") for each in row]
        for row in braille(steps, -beyond, 1 + beyond, columns, rows)
    ]
    for row in cells:
        row[round(chart.budget_x * (columns - 1))] = BUDGET
    for point in chart.points:
        cells[_row(point.y, rows)][round(point.x * (columns - 1))] = _mark(answer, point.design)
    return cells


def _row(y: float, rows: int) -> int:
    return round((1 - y) * (rows - 1))


def _mark(answer: Answer, design: Design) -> Cell:
    return PICK if design is answer.pick else MARKS[design.meets]


def _table(sizing: Sizing, answer: Answer) -> Table:
    """Of many designs, it has the answer and its neighbours on the frontier, then the cheapest."""
    place = next(n for n, design in enumerate(answer.frontier) if design is answer.pick)
    near = answer.frontier[max(place - MOST_DESIGNS // 2, 0) : place + MOST_DESIGNS // 2]
    shown = set(list(dict.fromkeys([*near, *answer.designs]))[:MOST_DESIGNS])
    darkness = ("Dark h,\nbest", "Mean", "Worst") if sizing.seeds > 1 else ("Dark h",)
    table = Table("", box=box.SIMPLE_HEAD, padding=0)
    table.add_column("Design", overflow="fold")
    for heading in ("Cost", *darkness, "Budget"):
        table.add_column(heading, justify="right", no_wrap=True)
    for row in words.rows(sizing, answer):
        if row.design in shown:
            mark, name = Text(*_mark(answer, row.design)), Text(printable(row.name))
            table.add_row(mark, name, row.cost, *row.dark_hours[: len(darkness)], row.verdict)
    if more := len(answer.designs) - len(shown):
        table.caption, table.caption_justify = f"The report has {more:,} more.", "left"
    return table
