"""Nets for other tools and for the eye: PNML (ISO/IEC 15909-2), Mermaid and Graphviz."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from sunwarden.base.spelling import duration
from sunwarden.protection.nets import Net

PNML = "http://www.pnml.org/version-2009/grammar/pnml"
PLACE_TRANSITION_NET = "http://www.pnml.org/version-2009/grammar/ptnet"
SPACING = 160


class Node(NamedTuple):
    """Its lines hold only names and parsed guards, never free text. A transition has no tokens."""

    id: str
    lines: list[str]
    tokens: int | None

    @property
    def label(self) -> list[str]:
        return ["●" * self.tokens, *self.lines] if self.tokens else self.lines


def nodes_of(net: Net, key: str) -> Iterator[Node]:
    for index, (name, place) in enumerate(net.places.items()):
        effects = [*place.relays, *([f"alarm {place.alarm}"] if place.alarm else [])]
        yield Node(f"{key}p{index}", [name, *(f"→ {each}" for each in effects)], net.start[index])
    for index, move in enumerate(net.moves):
        lines = [move.name, *(str(g).replace(">=", "≥").replace("<=", "≤") for g in move.guards)]
        lines += [f"for {duration(move.hold_s)}"] * (move.hold_s > 0) + ["on reset"] * move.on_reset
        yield Node(f"{key}t{index}", lines, None)


def arcs_of(net: Net, key: str) -> Iterator[tuple[str, str, int]]:
    for index, move in enumerate(net.moves):
        bar = f"{key}t{index}"
        yield from ((f"{key}p{place}", bar, n) for place, n in enumerate(move.takes) if n)
        yield from ((bar, f"{key}p{place}", n) for place, n in enumerate(move.gives) if n)


def mermaid(nets: Sequence[Net]) -> str:
    lines = ["flowchart LR"]
    for number, net in enumerate(nets):
        key = f"n{number}"
        lines.append(f'  subgraph {key} ["{net.name}"]')
        for node in nodes_of(net, key):
            text = "<br>".join(x.replace("<", "#lt;").replace(">", "#gt;") for x in node.label)
            shape = f'["{text}"]' if node.tokens is None else f'(["{text}"])'
            lines.append(f"    {node.id}{shape}")
        lines += [f"    {a} -->{f'|{n}|' * (n > 1)} {b}" for a, b, n in arcs_of(net, key)]
        lines.append("  end")
    return "\n".join(lines) + "\n"


def dot(nets: Sequence[Net]) -> str:
    lines = ["digraph protection {", "  rankdir=LR"]
    for number, net in enumerate(nets):
        key = f"n{number}"
        lines += [f"  subgraph cluster_{key} {{", f'    label="{net.name}"']
        for node in nodes_of(net, key):
            text, shape = "\\n".join(node.label), "box" if node.tokens is None else "ellipse"
            lines.append(f'    {node.id} [shape={shape} label="{text}"]')
        lines += [f"    {a} -> {b}{f' [label={n}]' * (n > 1)}" for a, b, n in arcs_of(net, key)]
        lines.append("  }")
    return "\n".join([*lines, "}"]) + "\n"


def pnml(nets: Sequence[Net]) -> str:
    """Place/transition nets have no guards or actions, so those are part of the names."""
    root = Element("pnml", xmlns=PNML)
    for number, net in enumerate(nets):
        key = f"n{number}"
        element = SubElement(root, "net", id=key, type=PLACE_TRANSITION_NET)
        _annotate(element, "name", net.name)
        page = SubElement(element, "page", id=f"{key}page")
        for index, node in enumerate(nodes_of(net, key)):
            row, column = (1, index) if node.tokens is not None else (2, index - len(net.places))
            shape = SubElement(page, "transition" if node.tokens is None else "place", id=node.id)
            _annotate(shape, "name", ", ".join(node.lines))
            x, y = str(SPACING * (column + 1)), str(SPACING * row)
            SubElement(SubElement(shape, "graphics"), "position", x=x, y=y)
            if node.tokens:
                _annotate(shape, "initialMarking", str(node.tokens))
        for source, target, weight in arcs_of(net, key):
            arc = SubElement(page, "arc", id=f"{source}-{target}", source=source, target=target)
            _annotate(arc, "inscription", str(weight))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _annotate(parent: Element, tag: str, text: str) -> None:
    SubElement(SubElement(parent, tag), "text").text = text
