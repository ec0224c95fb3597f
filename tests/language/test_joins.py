"""A filter with an equality is a join: the members of Python's comprehension, without forming all pairs."""

import random

import pytest

from solver.errors import InvalidProblem
from solver.language import equijoin
from solver.language.expansion import expand
from solver.limits import Limits
from solver.request import parse_request
from solver.solve import solve

OUTER = "for k in nodes for s in range(2)"
LOOPS = [
    "for i, j in arcs if {} for t in range(2) if {}",
    "for i, j in arcs for t in range(2) if {} and {}",
    "for t in range(2) for i, j in arcs if {} if {}",
    "for t, (i, j) in enumerate(arcs) if {} and {}",
    "for i, j in arcs for t in range(rank[i] % 3) if {} and {}",
]
OF_ARCS = ["k == j", "j == k", "rank[j] == rank[k] + 1", "rank[i] % 2 == s", "i == k or j == k", "i != k"]
OF_ARCS += ["rank[i] > 1", "rank[k] != 2", "rank[i] < rank[k]", "rank[j] == 3", "i != k and j == k", "s > 5"]
OF_PERIODS = ["t == s", "t > 0", "t + rank[i] > rank[k]"]
FAULTY = ["few[rank[j]] == s", "rank[j] == few[rank[k]]", "few[rank[i]] > 0", "few[rank[i] - rank[k]] > 0"]
FAULTY += [
    "i < k",
    "j",
    "j == k + 1",
    "x == k",
    "rank[j] == x",
    "few == rank[j]",
    "j == k + few",
    "(i, j) == k",
]
ITEM = "1000*rank[k] + 100*rank[i] + 10*rank[j] + t + s/2"


def network(rng):
    nodes = rng.choice([[*range(7)], [*"abcdefg"], [0, 1, 2.5, "a", "b", "c", "d"]])
    nodes = rng.sample(nodes, len(nodes))
    arcs = rng.sample([[i, j] for i in nodes for j in nodes], 12)
    return {"nodes": nodes, "arcs": arcs}


def request(sets, **fields):
    parameters = {"rank": {str(node): place for place, node in enumerate(sets["nodes"])}, "few": [0, 1, 1]}
    return {"sets": sets, "parameters": parameters, "variables": ["x"]} | fields


def upper_ends(sets, family):
    parsed = parse_request(request(sets, constraints=[f"x <= {family}"])).parsed
    return expand(parsed, Limits()).row_upper.tolist()


def families(rng, conditions):
    """Members in the outer family, in a sum, and in a sum that tells their order."""
    loops = rng.choice(LOOPS).format(rng.choice(conditions), rng.choice(conditions + OF_PERIODS))
    weighed = f"sum(place*item for place, item in enumerate([{ITEM} {loops}]))"
    return [f"{ITEM} {OUTER} {loops}", f"sum({ITEM} {loops}) {OUTER}", f"{weighed} {OUTER}"]


@pytest.mark.parametrize("seed", range(4))
def test_members_and_their_order_are_those_of_python(seed):
    rng = random.Random(seed)
    for _ in range(25):
        sets = network(rng)
        names = sets | {"rank": {node: place for place, node in enumerate(sets["nodes"])}}
        for family in families(rng, OF_ARCS):
            assert upper_ends(sets, family) == eval(f"[{family}]", names), (sets, family)


@pytest.mark.parametrize("seed", range(4))
def test_a_join_refuses_what_all_pairs_would(seed, monkeypatch):
    def outcome(sets, family):
        try:
            return upper_ends(sets, family)
        except InvalidProblem as error:
            return error.faults

    rng = random.Random(seed)
    for _ in range(25):
        sets = network(rng)
        for family in families(rng, OF_ARCS + FAULTY)[:2]:
            with monkeypatch.context() as patch:
                patch.setattr(equijoin.Join, "pairs", lambda *_: None)
                expected = outcome(sets, family)
            assert outcome(sets, family) == expected, (sets, family)


def ring(size, label=int):
    return {
        "nodes": [*map(label, range(size))],
        "arcs": [[label(k), label((k + 1) % size)] for k in range(size)],
    }


@pytest.mark.parametrize(
    ("label", "loops"),
    [
        (int, "for i, j in arcs if k == j"),
        (int, "for i, j in arcs if j == (k + 1) % 2000"),
        (int, "for i, j in arcs if j % 2 == k % 2 and j == k"),
        (int, "for i, j in arcs if i != k and rank[i] >= 0 and j == k"),
        (int, "for i, j in arcs for t in range(2) if t > 0 and j == k"),
        ("n{}".format, "for t in range(1) for i, j in arcs if j == k"),
    ],
)
def test_a_join_needs_no_room_for_all_pairs(label, loops):
    document = request(ring(2000, label), constraints=[f"x <= sum(1 {loops}) for k in nodes"])
    assert expand(parse_request(document).parsed, Limits(max_terms=100_000)).row_upper.tolist() == [1] * 2000


def test_a_fault_in_a_large_join_is_named():
    document = request(ring(2000), constraints=["x <= sum(1 for i, j in arcs if few[j] == k) for k in nodes"])
    with pytest.raises(InvalidProblem, match="`few`"):
        expand(parse_request(document).parsed, Limits(max_terms=100_000))


def test_the_rows_of_a_joined_family_keep_their_labels():
    family = "x <= rank[i] for k in nodes for i, j in arcs if j == k"
    rows = solve(request(ring(5, "n{}".format), constraints=[family], method="check")).multipliers[0]
    assert [(k, i, j) for k in rows for i in rows[k] for j in rows[k][i]] == [
        (f"n{k}", f"n{(k - 1) % 5}", f"n{k}") for k in range(5)
    ]
