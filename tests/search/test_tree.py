import math
from dataclasses import replace

import numpy as np
import pytest

from solver.tree import Tree


def halved(tree, node, bounds):
    (lower,), (upper,) = tree.box(node)
    middle = (lower + upper) // 2
    children = node.child(0, -math.inf, middle), node.child(0, middle + 1, math.inf)
    return [
        replace(child, bound=bound, estimate=bound) for child, bound in zip(children, bounds, strict=True)
    ]


def test_the_bound_counts_nodes_that_wait_and_nodes_that_were_given_up():
    tree = Tree(np.zeros(1), np.ones(1))
    nodes = iter(tree)
    tree.split(halved(tree, next(nodes), (5, 3)))
    assert (next(nodes).bound, tree.bound) == (5, 3)
    next(nodes)
    tree.raise_bound(math.inf)
    assert tree.bound == 5
    assert next(nodes, None) is None and tree.bound == 5


@pytest.mark.parametrize(("most_bytes", "is_tight"), [(10**9, False), (6000, True)])
def test_every_leaf_is_reached_within_the_memory(most_bytes, is_tight):
    tree, leaves, waiting, peak = Tree(np.zeros(1), np.array([1023.0]), most_bytes), [], 1, 0
    for node in tree:
        lower, upper = tree.box(node)
        if lower == upper:
            leaves.append(lower.item())
        else:
            tree.split(halved(tree, node, [max(node.bound, 0) + 1] * 2), dives=False)
        waiting += 1 if lower < upper else -1
        peak = max(peak, waiting)
    assert sorted(leaves) == list(range(1024))
    assert (peak < 25) == is_tight
