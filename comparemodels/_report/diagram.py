"""A model's compartments and flows as a diagram."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.csvfile import file_name
from .._models import System
from .._models.stages import stage_names
from .layout import Edge, Layout, lay_out
from .page import Figure
from .style import INK, MUTED, WIDTH, axes_or_new, colours_for
from .words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches, in a diagram that needs no shrinking. Letters are outlines, so that they shrink with it.
BOX_HEIGHT, LEAST_BOX_WIDTH, LETTER = 0.36, 0.48, 0.16
LAYER_GAP, ROW_GAP, STUB, HEAD, MARGIN = 0.5, 0.34, 0.2, 0.085, 0.08
TALLEST = 8.5


@dataclass(frozen=True)
class _Plan:
    centres: dict[str, np.ndarray]
    box: np.ndarray  # width and height
    arrows: dict[tuple[str | None, str | None], np.ndarray]
    corners: np.ndarray

    @property
    def size(self) -> np.ndarray:
        return self.corners[1] - self.corners[0]

    @property
    def scale(self) -> float:
        return float(min(1, *np.array([WIDTH - 0.1, TALLEST]) / self.size))


def model_diagram(model: System, ax: "Axes | None" = None, *, colour: str | None = None) -> "Axes":
    """Compartments that hold infection are shaded, infections are bold, and delays are dashed."""
    model = _stages_merged(model)
    plan = _plan(model)
    ax = axes_or_new(ax, plan.size[1] * plan.scale + 0.1)
    _draw(model, plan, colour or colours_for([model.name])[model.name], ax)
    return ax


def diagram_figure(model: System, colour: str) -> Figure:
    split = " and ".join(stratum.name for stratum in model.strata)
    compartments, model = (model.plain or model).compartments, _stages_merged(model)
    plan = _plan(model)
    notes = " Dashed arrows are delayed." * any(flow.delay for flow in model.flows)
    notes += " A number in brackets counts stages." * (compartments != model.compartments)
    notes += f" It is drawn once for all its groups by {split}." * bool(split)
    ends = dict.fromkeys((flow.source, flow.target) for flow in model.flows)
    flows = listed((f"{a or 'outside'} to {b or 'outside'}" for a, b in ends), most=40)
    return Figure(
        f"diagram-{file_name(model.name)}",
        f"The flows of {model.name}. Shaded compartments hold infection, and bold arrows are new "
        f"infections.{notes}",
        f"Diagram of {model.name}, with arrows from {flows}.",
        lambda figure: _draw(model, plan, colour, figure.add_axes((0, 0, 1, 1)), WIDTH),
        float(plan.size[1] * plan.scale + 0.1),
    )


def _stages_merged(model: System) -> System:
    """For drawing only: one box for each chain of stages, and for all groups."""
    model = replace(model.plain, name=model.name) if model.plain else model
    box: dict[Any, Any] = {None: None} | {name: name for name in model.compartments}
    for name, count in model.content.get("stages", {}).items():
        box |= dict.fromkeys(stage_names(name, count), f"{name} ({count})")
    flows = [
        replace(each, source=box[each.source], target=box[each.target]) for each in model.flows
    ]
    return replace(
        model,
        compartments=tuple(dict.fromkeys(box[name] for name in model.compartments)),
        infected=tuple(box[name] for name in model.infected),
        flows=tuple(flow for flow in flows if flow.source != flow.target),
    )


def _plan(model: System) -> _Plan:
    """Left to right, unless top to bottom lets it be much larger."""
    edges = [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]
    # An inflow that one compartment drives has no arrow from it, but belongs after it.
    for flow in model.flows:
        drivers = list(flow.rate.names.intersection(model.compartments))
        if not flow.source and flow.target and len(drivers) == 1:
            edges.append((drivers[0], flow.target))
    layout = lay_out(model.compartments, edges)
    across, down = (_plan_along(model, layout, axis) for axis in (0, 1))
    return down if across.scale < 0.55 and down.scale > 1.2 * across.scale else across


def _plan_along(model: System, layout: Layout, axis: int) -> _Plan:
    ends = list(dict.fromkeys((flow.source, flow.target) for flow in model.flows))
    longest = max(map(len, model.compartments))
    box = np.array([max(LEAST_BOX_WIDTH, 0.16 + 0.68 * LETTER * longest), BOX_HEIGHT])
    along, sideways = np.array([[1.0, 0.0], [0.0, -1.0]])[[axis, 1 - axis]]
    length, breadth = box[axis], box[1 - axis]
    pitch = np.array([along * (length + LAYER_GAP), sideways * (breadth + ROW_GAP)])
    centres = {name: np.array(place) @ pitch for name, place in layout.nodes.items()}

    arrows: dict[tuple[str | None, str | None], np.ndarray] = {}
    routes = {edge: route for edge, route in layout.routes.items() if edge in ends}
    ports = _ports(routes)
    for edge, route in routes.items():
        half = along * length / 2 * np.sign(route[-1][0] - route[0][0])
        places = np.array(route) @ pitch
        places[[0, -1]] += np.outer([ports[edge, 0], ports[edge, -1]], sideways) * breadth
        # A route runs straight past each layer, and bends only in the gaps between them.
        knots = np.stack([places - half, places + half], axis=1).reshape(-1, 2)[1:-1]
        arrows[edge] = _smooth(knots, along)
    for source, target in ends:
        if not (source and target):
            side = sideways if source else -sideways
            edge_of_box = centres[str(source or target)] + side * breadth / 2
            edge_of_box = edge_of_box + along * length * (-0.2 if source else 0.2)
            stub = np.array([edge_of_box, edge_of_box + side * STUB])
            arrows[source, target] = stub if source else stub[::-1]

    middles = np.array(list(centres.values()))
    points = np.vstack([middles - box / 2, middles + box / 2, *arrows.values()])
    return _Plan(centres, box, arrows, np.array([points.min(0) - MARGIN, points.max(0) + MARGIN]))


def _ports(routes: dict[Edge, list[tuple[float, float]]]) -> dict[tuple[Edge, int], float]:
    """Where each end of each arrow meets its box, spread over that side in order."""
    sides = defaultdict(list)
    for edge, route in routes.items():
        for end, beside in ((0, 1), (-1, -2)):
            sides[edge[end], route[beside][0]].append((route[beside][1], edge, end))
    return {
        (edge, end): (i - (len(meeting) - 1) / 2) * min(0.3, 0.9 / len(meeting))
        for meeting in sides.values()
        for i, (_, edge, end) in enumerate(sorted(meeting))
    }


def _smooth(knots: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Points on a curve that is level at each knot, and ends straight under its arrowhead."""
    tip = knots[-1].copy()
    knots[-1] -= along * HEAD * np.sign((knots[-1] - knots[-2]) @ along)
    t = np.linspace(0, 1, 17)[:-1, None, None]
    steps = np.diff(knots, axis=0)
    forward = np.outer(steps @ along, along)
    # A cubic Bézier curve whose handles lie halfway along each step.
    curve = knots[:-1] + forward * (1.5 * t - 1.5 * t**2 + t**3)
    curve += (steps - forward) * (3 * t**2 - 2 * t**3)
    return np.vstack([curve.swapaxes(0, 1).reshape(-1, 2), knots[-1], tip])


def _draw(model: System, plan: _Plan, colour: str, ax: "Axes", least_width: float = 0) -> None:
    from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
    from matplotlib.colors import to_rgba
    from matplotlib.patches import FancyBboxPatch, PathPatch

    infections = {(flow.source, flow.target) for flow in model.flows if flow.infection}
    delayed = {(flow.source, flow.target) for flow in model.flows if flow.delay}
    colours = [colour if edge in infections else MUTED for edge in plan.arrows]
    weight = max(0.4, plan.scale)
    heads = [_arrowhead(points) for points in plan.arrows.values()]
    shafts = LineCollection(
        [
            np.vstack([p[:-1], h[1:].mean(0)])
            for p, h in zip(plan.arrows.values(), heads, strict=True)
        ],
        colors=colours,
        linewidths=[weight * (2.0 if edge in infections else 1.0) for edge in plan.arrows],
        linestyles=["--" if edge in delayed else "-" for edge in plan.arrows] or "-",
    )
    boxes = PatchCollection(
        [
            FancyBboxPatch(
                centre - plan.box / 2, plan.box[0], plan.box[1], "round,pad=0,rounding_size=0.07"
            )
            for centre in plan.centres.values()
        ],
        facecolors=[to_rgba(colour, 0.2 * (name in model.infected)) for name in plan.centres],
        edgecolors=colour,
        linewidths=1.2 * weight,
    )
    letters = PatchCollection(
        [PathPatch(_outline(name, at, plan.box[0])) for name, at in plan.centres.items()],
        facecolors=INK,
        linewidths=0,
    )
    for each in (shafts, boxes, PolyCollection(heads, facecolors=colours, linewidths=0), letters):
        ax.add_collection(each, autolim=False)
    middle, half = plan.corners[:, 0].mean(), max(plan.size[0], least_width) / 2
    ax.set(xlim=(middle - half, middle + half), ylim=plan.corners[:, 1], aspect="equal")
    ax.set_axis_off()


def _arrowhead(points: np.ndarray) -> np.ndarray:
    back = points[-2] - points[-1]
    back *= HEAD / np.hypot(*back)
    wing = 0.42 * np.array([-back[1], back[0]])
    return points[-1] + np.array([[0, 0], back + wing, back - wing])


def _outline(name: str, centre: np.ndarray, room: float) -> Any:
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    text = TextPath((0, 0), name, size=LETTER, prop=FontProperties(family="DejaVu Sans"))
    x = np.asarray(text.vertices)[text.codes != Path.CLOSEPOLY, 0]
    shrink = min(1, 0.88 * room / np.ptp(x))
    middle = np.array([(x.min() + x.max()) / 2, 0.365 * LETTER])  # half a capital's height
    return Path((text.vertices - middle) * shrink + centre, text.codes)
