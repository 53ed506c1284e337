import itertools
import sys

import numpy as np
import pytest

import pdflow
from pdflow._pictures.canvas import BLUE, check_drawable, drawing
from pdflow._pictures.layout import layered
from pdflow._pictures.network import _curves, _fan_out, draw_network
from pdflow._pictures.parts import Arc, Node, Style

pytest.importorskip("matplotlib")


def test_refusals_before_the_work(monkeypatch):
    with pytest.raises(pdflow.InputError, match="must end in"):
        check_drawable("map.bmp")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(pdflow.InputError, match=r'pip install "pdflow\[plot\]"'):
        check_drawable("map.PNG")


def test_a_failed_drawing_leaves_the_old_file(tmp_path):
    path = tmp_path / "map.svg"
    path.write_text("old")
    with pytest.raises(KeyError), drawing(str(path), "", (2, 2)):
        raise KeyError
    assert path.read_text() == "old"


def test_a_log_axis_keeps_its_powers_beside_a_name_with_dollar_signs(tmp_path):
    with drawing(str(tmp_path / "chart.svg"), r"$\quay$", (4, 3)) as figure:
        axes = figure.add_subplot(yscale="log", ylim=(1e-3, 1))
    assert all(label.get_window_extent().width < 60 for label in axes.get_yticklabels())


def test_a_shuffled_tree_is_laid_out_without_crossings():
    name = np.random.default_rng(0).permutation(31).tolist()
    _, routes = layered(31, [(name[(child - 1) // 2], name[child]) for child in range(1, 31)], [name[0]])
    for one, other in itertools.combinations(routes.values(), 2):
        assert one[0, 0] != other[0, 0] or np.prod(one[:, 1] - other[:, 1]) >= 0


@pytest.mark.parametrize("seed", range(5))
def test_nodes_and_arcs_stay_apart(seed):
    pairs = [tuple(pair) for pair in np.random.default_rng(seed).integers(0, 8, (30, 2)).tolist()]
    points, routes = layered(9, pairs, [0])
    curves = _curves(pairs, points, routes)
    assert all(np.abs(one - other).max() > 0.99 for one, other in itertools.combinations(points, 2))
    assert all(np.allclose(curve[[0, -1]], points[list(pair)]) for pair, curve in zip(pairs, curves, strict=True))
    for one, other in itertools.combinations(curves, 2):
        assert min(np.abs(one - other).max(), np.abs(one - other[::-1]).max()) > 0.1


@pytest.mark.parametrize("position", [None, [(0, 0), (3, 1)], [(1, 1), (1, 1)]])
def test_names_labels_and_legend_are_drawn(tmp_path, position):
    used = Style("in use", BLUE)
    nodes = [Node(r"$\quay$", Style("source", BLUE), "+4"), Node("Mill")]
    arcs = [Arc(0, 1, used, 4, "4 of 9"), Arc(1, 0, used), Arc(1, 1, used)]
    draw_network(str(tmp_path / "map.svg"), "Title", nodes, arcs, position=position)
    picture = (tmp_path / "map.svg").read_text()
    assert all(words in picture for words in (r"$\quay$", "Mill", "+4", "4 of 9", "in use", "source", "Title"))


def test_nodes_in_one_place_do_not_hide_each_other():
    points = _fan_out(np.array([(0.0, 0), (5, 5), (0, 0), (0, 0)]))
    assert points[1].tolist() == [5, 5]
    assert all(np.hypot(*(one - other)) > 0.3 for one, other in itertools.combinations(points, 2))


def test_too_large_a_network_is_refused(tmp_path):
    with pytest.raises(pdflow.InputError, match="at most 80 nodes .* would have 81"):
        draw_network(
            str(tmp_path / "map.png"), "", [Node("")] * 81, [Arc(n, n + 1, Style("", BLUE)) for n in range(80)]
        )
