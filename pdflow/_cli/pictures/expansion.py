"""What `pdflow expand --plot` draws: a plan, the cut that blocks a target, or the curve of cost against flow."""

import math
from collections.abc import Sequence

from pdflow._cli.tables.expansion import Arcs
from pdflow._pictures.canvas import BLUE, GREEN, GREY, PINK, RED, SKY, drawing
from pdflow._pictures.network import draw_network
from pdflow._pictures.parts import Arc, Node, Style
from pdflow._text import show
from pdflow.problems.expansion._results import Breakpoint, Expansion, UnreachableError

_SOURCE = Style(name="source", colour=GREEN)
_SINK = Style(name="sink", colour=PINK)
_CHANGED = {
    "widen": Style(name="widened (had + added, for cost)", colour=BLUE, is_alarm=True),
    "build": Style(name="built", colour=RED, is_alarm=True),
}
_USED = Style(name="unchanged (flow / capacity)", colour="#707070")
_IDLE = Style(name="no flow", colour=GREY, is_background=True)
_UNBUILT = Style(name="not built", colour=GREY, dashed=True, is_background=True)
_FULL = Style(name="full with everything built", colour=RED, is_alarm=True)
_OTHER = Style(name="", colour=GREY)
_MOST_LABELLED = 14  # pieces of a curve
_MOST_MARKED = 60  # breakpoints


def _brief(number: float) -> str:
    return f"{number:,.0f}" if number >= 1000 else f"{number:.4g}"


def _draw(path: str, title: str, table: Arcs, arcs: list[Arc], side: Sequence[int] = ()) -> None:
    styles = dict.fromkeys(side, Style(name="before the cut", colour=SKY))
    styles |= dict.fromkeys(table.sources, _SOURCE) | dict.fromkeys(table.sinks, _SINK)
    nodes = [Node(name=name, style=styles.get(node)) for node, name in enumerate(table.names)]
    draw_network(path, title, nodes, arcs, position=table.position, sources=table.sources)


def draw_plan(path: str, table: Arcs, plan: Expansion) -> None:
    steps, arcs = {step.arc: step for step in plan.steps}, []
    for arc, (flow, capacity) in enumerate(zip(plan.flow.tolist(), table.capacity.tolist(), strict=True)):
        if step := steps.get(arc):
            style, label = _CHANGED[step.action], f"{_brief(capacity)} + {_brief(step.added)}\nfor {_brief(step.cost)}"
        elif flow:
            style, label = _USED, f"{_brief(flow)} / {_brief(capacity)}"
        else:
            style, label = _IDLE if capacity else _UNBUILT, ""
        arcs.append(Arc(tail=table.tail[arc], head=table.head[arc], style=style, weight=flow, label=label))
    _draw(path, str(plan).partition("\n")[0].rstrip(":."), table, arcs)


def draw_cut(path: str, table: Arcs, error: UnreachableError) -> None:
    cut, widest = set(error.cut), table.capacity + table.max_extra.sum(axis=1, dtype=float)
    arcs = [
        Arc(
            tail=tail,
            head=head,
            style=_FULL if arc in cut else _OTHER,
            weight=widest[arc] if arc in cut else 0,
            label=_brief(widest[arc]),
        )
        for arc, (tail, head) in enumerate(zip(table.tail, table.head, strict=True))
    ]
    _draw(path, f"At most {show(error.value)} can be carried", table, arcs, error.nodes)


def draw_curve(path: str, curve: Sequence[Breakpoint]) -> None:
    values, costs = [float(point.value) for point in curve], [float(point.cost) for point in curve]
    last = curve[-1]
    with drawing(path, "The least cost of carrying each flow", (7.5, 4.8)) as figure:
        axes = figure.add_subplot(xlabel="flow", ylabel="cost of the expansion")
        axes.plot(values, costs, color=BLUE, marker="o" if len(curve) <= _MOST_MARKED else "", markersize=4)
        if last.unit_cost < math.inf:
            further = values[-1] / 4 or 1
            values.append(values[-1] + further)
            costs.append(costs[-1] + further * last.unit_cost)
            axes.plot(values[-2:], costs[-2:], color=BLUE, linestyle="--", label="and so on, without limit")
        else:
            axes.axvline(
                values[-1], color=RED, linestyle=":", label=f"the most that can be carried: {show(last.value)}"
            )
        for index, point in enumerate(curve[: len(values) - 1] if len(curve) <= _MOST_LABELLED else ()):
            middle = (values[index] + values[index + 1]) / 2, (costs[index] + costs[index + 1]) / 2
            words = f"{_brief(point.unit_cost)} a unit" if point.unit_cost else "free"
            axes.annotate(words, middle, (-7, 5), textcoords="offset points", ha="right", fontsize=8)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", frameon=False)
