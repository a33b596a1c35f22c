"""Place a directed graph in layers, so that few edges cross and none runs through a node.

The steps are Sugiyama's: turn cycles round, assign layers, give long edges a waypoint in each
layer that they pass, order each layer, then straighten.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from statistics import fmean, median

import numpy as np

Edge = tuple[str, str]
Point = tuple[float, float]  # layer, and place across it in rows
Layers = list[list[Hashable]]
Neighbours = dict[Hashable, list[Hashable]]

NODE_ROOM, WAYPOINT_ROOM = 1.0, 0.3
SWEEPS = 8
MOST_LINKS_TO_POLISH = 150


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, Point]
    routes: dict[Edge, list[Point]]  # from source to target, both included


def lay_out(nodes: Sequence[str], edges: Sequence[Edge]) -> Layout:
    edges = list(dict.fromkeys(edge for edge in edges if edge[0] != edge[1]))
    backward = _edges_that_close_cycles(nodes, edges)
    forward = {edge: (edge[1], edge[0]) if edge in backward else edge for edge in edges}
    depth: dict[Hashable, int] = dict(_depths(nodes, list(forward.values())).items())

    chains: dict[Edge, list[Hashable]] = {}
    before: Neighbours = defaultdict(list)
    after: Neighbours = defaultdict(list)
    for edge, (first, last) in forward.items():
        waypoints = {(edge, layer): layer for layer in range(depth[first] + 1, depth[last])}
        depth.update(waypoints.items())
        chains[edge] = [first, *waypoints, last]
        for left, right in pairwise(chains[edge]):
            after[left].append(right)
            before[right].append(left)

    layers: Layers = [[] for _ in range(max(depth.values()) + 1)]
    for item, layer in depth.items():
        layers[layer].append(item)
    across = _straightened(_ordered(layers, before, after), before, after)
    place = {item: (float(depth[item]), across[item]) for item in depth}
    routes = {
        edge: [place[item] for item in chain][:: -1 if edge in backward else 1]
        for edge, chain in chains.items()
    }
    return Layout({node: place[node] for node in nodes}, routes)


def _edges_that_close_cycles(nodes: Sequence[str], edges: list[Edge]) -> set[Edge]:
    """Files list compartments in the order that people pass through, so that order is kept."""
    order = {node: place for place, node in enumerate(nodes)}
    reaches = np.eye(len(nodes), dtype=bool)
    closing = set()
    for edge in sorted(edges, key=lambda edge: max(0, order[edge[0]] - order[edge[1]])):
        source, target = order[edge[0]], order[edge[1]]
        if reaches[target, source]:
            closing.add(edge)
        else:
            reaches[reaches[:, source]] |= reaches[target]
    return closing


def _depths(nodes: Sequence[str], edges: list[Edge]) -> dict[str, int]:
    sources = {node: [a for a, b in edges if b == node] for node in nodes}
    targets = {node: [b for a, b in edges if a == node] for node in nodes}
    order = list(TopologicalSorter(sources).static_order())
    depth = dict.fromkeys(nodes, 0)
    for node in order:
        depth[node] = max((depth[source] + 1 for source in sources[node]), default=0)
    for node in reversed(order):
        if len(targets[node]) > len(sources[node]):  # moving it on shortens more edges
            depth[node] = min(depth[target] for target in targets[node]) - 1
    return depth


def _ordered(layers: Layers, before: Neighbours, after: Neighbours) -> Layers:
    """Sort each layer by the mean place of its neighbours, to and fro; keep the best order."""
    small = sum(map(len, after.values())) <= MOST_LINKS_TO_POLISH
    tried = []
    for sweep in range(SWEEPS):
        neighbours, sequence = (after, layers[::-1]) if sweep % 2 else (before, layers)
        for fixed, layer in pairwise(sequence):
            place = {item: (i + 0.5) / len(fixed) for i, item in enumerate(fixed)}
            pull = {
                item: fmean(
                    [place[other] for other in neighbours[item]] or [(i + 0.5) / len(layer)]
                )
                for i, item in enumerate(layer)
            }
            layer.sort(key=pull.__getitem__)
        if small:
            _swap_neighbours(layers, before, after, on_ties=sweep % 4 < 2)
            tried.append([list(layer) for layer in layers])
    return min(tried, key=lambda order: _all_crossings(order, after), default=layers)


def _swap_neighbours(layers: Layers, before: Neighbours, after: Neighbours, on_ties: bool) -> None:
    place = {item: i for layer in layers for i, item in enumerate(layer)}
    for layer in layers * 3:
        for i in range(len(layer) - 1):
            upper, lower = layer[i : i + 2]
            now = sum(_crossings(upper, lower, side, place) for side in (before, after))
            swapped = sum(_crossings(lower, upper, side, place) for side in (before, after))
            if swapped < now or (on_ties and swapped == now > 0):
                layer[i : i + 2] = lower, upper
                place[lower], place[upper] = i, i + 1


def _crossings(
    upper: Hashable, lower: Hashable, side: Neighbours, place: dict[Hashable, int]
) -> int:
    return sum(place[a] > place[b] for a in side[upper] for b in side[lower])


def _all_crossings(layers: Layers, after: Neighbours) -> int:
    place = {item: i for layer in layers for i, item in enumerate(layer)}
    pairs = (pair for layer in layers for pair in combinations(layer, 2))
    return sum(_crossings(upper, lower, after, place) for upper, lower in pairs)


def _straightened(layers: Layers, before: Neighbours, after: Neighbours) -> dict[Hashable, float]:
    """Move each straight run towards its neighbours, as far as order and spacing allow."""
    run_of = _straight_runs(layers, before, after)
    above: dict[Hashable, dict[Hashable, float]] = {run: {} for run in run_of.values()}
    below: dict[Hashable, dict[Hashable, float]] = {run: {} for run in run_of.values()}
    for upper, lower in (pair for layer in layers for pair in pairwise(layer)):
        gap = sum(NODE_ROOM if isinstance(x, str) else WAYPOINT_ROOM for x in (upper, lower)) / 2
        gap = max(gap, above[run_of[lower]].get(run_of[upper], 0))
        above[run_of[lower]][run_of[upper]] = below[run_of[upper]][run_of[lower]] = gap
    joined: Neighbours = defaultdict(list)
    for item, run in run_of.items():
        joined[run] += [run_of[x] for x in before[item] + after[item] if run_of[x] != run]

    order = list(TopologicalSorter(above).static_order())
    place: dict[Hashable, float] = {}
    for run in order:  # spread out, to leave room to move
        place[run] = max((place[x] + 2 * gap for x, gap in above[run].items()), default=0.0)
    # Means draw the whole together; medians then line each run up with a neighbour.
    for centre in [fmean] * 4 * SWEEPS + [median] * SWEEPS:
        order.reverse()
        for run in filter(joined.get, order):
            least = max((place[x] + gap for x, gap in above[run].items()), default=-math.inf)
            most = min((place[x] - gap for x, gap in below[run].items()), default=math.inf)
            place[run] = min(max(centre([place[x] for x in joined[run]]), least), most)
    # Parts with no edge between them have not drawn together, so close the empty bands.
    levels = np.unique(list(place.values()))
    gaps = np.minimum(np.diff(levels, prepend=levels[0]), NODE_ROOM)
    closed = dict(zip(levels.tolist(), gaps.cumsum().tolist(), strict=True))
    return {item: closed[place[run]] for item, run in run_of.items()}


def _straight_runs(
    layers: Layers, before: Neighbours, after: Neighbours
) -> dict[Hashable, Hashable]:
    """For each item, the first of the items in line with it. Runs never cross each other."""
    run_of: dict[Hashable, Hashable] = {item: item for item in layers[0]}
    for left, right in pairwise(layers):
        place, last = {item: i for i, item in enumerate(left)}, -1
        for item in right:
            run_of[item] = item
            earlier = before[item][0] if len(before[item]) == 1 else None
            if earlier is not None and len(after[earlier]) == 1 and place[earlier] > last:
                run_of[item], last = run_of[earlier], place[earlier]
    return run_of
