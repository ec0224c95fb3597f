"""A batch's own fields, and the change to its request that makes each of its solves."""

from typing import Any

from pydantic import Field, ValidationError

from solver.errors import Fault, InvalidProblem, shorten, suggestion
from solver.language.checker import MAX_FAULTS
from solver.language.data import has_labels
from solver.language.numbers import to_array
from solver.language.schema import Data, Strict
from solver.overrides import Document


class BatchFields(Strict):
    scenarios: list[dict[str, Data]] | None = Field(
        None, min_length=1, description="A job for each; it replaces the parameters that it names."
    )
    starts: int | None = Field(None, ge=1, strict=True, description="So many jobs, from random starts.")
    seed: int = Field(0, ge=0, lt=2**32, strict=True, description="The same seed gives the same starts.")


def split_batch(request: object) -> tuple[Document, BatchFields]:
    """The request that the solves share, and the rest. Raises InvalidProblem."""
    if not isinstance(request, dict):
        raise InvalidProblem.at("", "a batch is a JSON object: a request, with `scenarios` or `starts`")
    document = dict(request)
    fields = {name: document.pop(name) for name in BatchFields.model_fields if name in document}
    return document, _batch_fields(fields)


def changes_of(document: Document, batch: BatchFields) -> list[Document]:
    """For a valid document. Raises InvalidProblem."""
    if batch.scenarios:
        _check_scenarios(batch.scenarios, document.get("parameters", {}))
        return [{"parameters": scenario} for scenario in batch.scenarios]
    for name in ("warm_start", "start_seed"):
        if document.get(name) is not None:
            raise InvalidProblem.at(name, f"`starts` chooses every start; remove `{name}`")
    return [{"start_seed": batch.seed * 2**20 + index} for index in range(batch.starts or 0)]


def _batch_fields(fields: Document) -> BatchFields:
    try:
        batch = BatchFields.model_validate(fields)
    except ValidationError as error:
        entries = error.errors()[:MAX_FAULTS]
        raise InvalidProblem(
            Fault(str(entry["loc"][0]) + "".join(f"[{i}]" for i in entry["loc"][1:]), entry["msg"])
            for entry in entries
        ) from None
    if (batch.scenarios is None) == (batch.starts is None):
        raise InvalidProblem.at(
            "", "give either `scenarios`, a list of parameter values, or `starts`, a count"
        )
    if batch.scenarios and "seed" in fields:
        raise InvalidProblem.at("seed", "`seed` goes with `starts`")
    return batch


def _check_scenarios(scenarios: list[dict[str, Any]], parameters: Document) -> None:
    """Names and numbers only. A value that does not fit the model fails its own job."""
    for index, scenario in enumerate(scenarios):
        for name, value in scenario.items():
            field = f"scenarios[{index}].{shorten(name)}"
            if name not in parameters:
                advice = (
                    suggestion(name, parameters)
                    or '; a scenario is such as {"budget": 10}, for a declared `budget`'
                )
                raise InvalidProblem.at(field, f"unknown parameter `{shorten(name)}`{advice}")
            if not has_labels(value):
                to_array(value, field)
