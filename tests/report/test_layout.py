from itertools import combinations, pairwise

from hypothesis import given
from hypothesis import strategies as st

from comparemodels._report.layout import NODE_ROOM, lay_out

NAMES = list("ABCDEFGHI")
graphs = st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES)), max_size=25)


@given(graphs)
def test_no_box_touches_another_or_lies_under_an_arrow(edges):
    layout = lay_out(NAMES, edges)
    for (layer, place), (other_layer, other) in combinations(layout.nodes.values(), 2):
        assert layer != other_layer or abs(place - other) > NODE_ROOM - 1e-9
    waypoints = [point for route in layout.routes.values() for point in route[1:-1]]
    for layer, place in waypoints:
        boxes = [other for at, other in layout.nodes.values() if at == layer]
        assert all(abs(place - other) > NODE_ROOM / 2 for other in boxes)


@given(graphs)
def test_every_edge_runs_from_its_source_to_its_target_a_layer_at_a_time(edges):
    layout = lay_out(NAMES, edges)
    assert set(layout.routes) == {(a, b) for a, b in edges if a != b}
    for (source, target), route in layout.routes.items():
        assert (route[0], route[-1]) == (layout.nodes[source], layout.nodes[target])
        assert {b[0] - a[0] for a, b in pairwise(route)} in ({1}, {-1})


def test_waning_immunity_is_the_edge_that_runs_backwards():
    layout = lay_out("SEIR", [("R", "S"), ("S", "E"), ("E", "I"), ("I", "R")])
    assert [layout.nodes[name][0] for name in "SEIR"] == [0, 1, 2, 3]


def test_two_chains_listed_crosswise_do_not_cross():
    place = lay_out("abcd", [("a", "d"), ("b", "c")]).nodes
    assert (place["a"][1] < place["b"][1]) == (place["d"][1] < place["c"][1])
