"""Networks of other evidence than the paper's, as a user would write them."""

CELLS = """
version = 1
family = "lifepo4"

[evidence]
ambient_c = [
    { state = "cold", below = 5, prior = 0.1 },
    { state = "mild", up_to = 45, prior = 0.85 },
    { state = "hot", prior = 0.05 },
]
soc = [{ state = "low", below = 0.2, prior = 0.15 }, { state = "enough", prior = 0.85 }]
highest_cell_v = [{ state = "fine", up_to = 3.65, prior = 0.9 }, { state = "high", prior = 0.1 }]

[nodes.lifespan]
parents = ["highest_cell_v", "ambient_c", "soc"]
states = ["good", "bad"]
rows = [
    ["high", "-", "-", 0.1],
    ["-", "hot", "-", 0.3],
    ["-", "cold", "low", 0.5],
    ["-", "-", "low", 0.7],
    ["-", "-", "-", 0.95],
]

[nodes.bms]
parents = ["highest_cell_v"]
states = ["allows", "forbids"]
rows = [["high", 0.2], ["fine", 0.95]]
fact = "charge_allowed"
bands = [{ state = "forbids", below = 0.5 }, { state = "allows" }]
"""


def on_one_fact(fact, edge):
    """P(good) is 0.9 below the edge, 0.05 from there on, and 0.73 while the fact is unknown."""
    return f"""
version = 1
family = "lead-acid"

[evidence]
{fact} = [{{ state = "low", below = {edge}, prior = 0.8 }}, {{ state = "high", prior = 0.2 }}]

[nodes.lifespan]
parents = ["{fact}"]
states = ["good", "bad"]
rows = [["low", 0.9], ["high", 0.05]]
"""


def written(folder, text, name="mine.toml"):
    (folder / name).write_text(text, "utf-8")
    return folder / name
