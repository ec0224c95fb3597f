import pytest

from solver.errors import InvalidProblem
from solver.limits import Limits
from worker.solving.models import ModelCache

MEMORY = 2**23


def model(k=0, size=100, **fields):
    return {
        "variables": {"x": {"shape": size}},
        "parameters": {"a": 1},
        "minimize": f"sum((x - a - {k})^2)",
    } | fields


def used(cache, document, owner="one"):
    with cache.compiler(owner, document, 100) as compiler:
        compiler.compile(document)
    return compiler


def test_a_model_is_kept_for_its_owner_alone():
    cache = ModelCache(Limits(), MEMORY)
    first = used(cache, model())
    assert used(cache, model(parameters={"a": 2}, method="phr")) is first
    assert used(cache, model(), owner="other") is not first
    assert used(cache, model(1)) is not first


def test_the_least_recently_used_go_first_and_those_that_will_vary_last():
    cache = ModelCache(Limits(), MEMORY)
    varying, idle, busy = used(cache, model(vary=["a"])), used(cache, model(1)), used(cache, model(2))
    for k in range(3, 30):
        used(cache, model(k))
        assert used(cache, model(2)) is busy
    assert used(cache, model()) is varying
    assert used(cache, model(1)) is not idle


def test_a_model_too_large_for_the_cache_displaces_nothing():
    cache = ModelCache(Limits(), MEMORY)
    small = used(cache, model())
    assert used(cache, model(size=10_000)) is not used(cache, model(size=10_000))
    assert used(cache, model()) is small


def test_a_model_whose_job_raised_is_dropped():
    cache = ModelCache(Limits(), MEMORY)
    first = used(cache, model())
    with pytest.raises(InvalidProblem):
        used(cache, model(parameters={"a": [1, 2]}))
    assert used(cache, model()) is not first
