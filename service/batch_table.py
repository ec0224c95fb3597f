"""A batch's progress and outcomes, as JSON and as CSV."""

from collections import Counter
from typing import get_args

import orjson

from service.tables import to_csv
from service.views import Json, batch_heading, heading
from solver.batches.comparison import Comparison
from solver.errors import printable
from worker.store.records import BatchRecord, State

# More than one scenario short enough for the table can name. Past it, the cells would be nearly all empty.
_MOST_COLUMNS = 200


class BatchTable:
    def __init__(self, batch: BatchRecord, stored: bytes) -> None:
        self._batch = batch
        compared = Comparison(orjson.loads(stored), maximize=batch.maximize, multistart=batch.multistart)
        self._outcomes, self._solutions, self.best = compared.outcomes, compared.solutions, compared.best

    def as_json(self) -> Json:
        counts = Counter(row["state"] for row in self._outcomes)
        return batch_heading(self._batch, has_begun=counts["queued"] < len(self._outcomes)) | {
            "progress": {"total": len(self._outcomes)} | {name: counts[name] for name in get_args(State)},
            "outcomes": self._outcomes,
            "solutions": self._solutions,
        }

    def as_csv(self) -> str:
        names = {name for row in self._outcomes for name in row.get("parameters", ())}
        return to_csv([_flat(row, spread=len(names) <= _MOST_COLUMNS) for row in self._outcomes], ())


def as_json_fields(batch: BatchRecord, stored: bytes) -> tuple[dict[str, bytes], Json | None]:
    """Each field as JSON, which costs the API nothing to pass on; and the best row."""
    table = BatchTable(batch, stored)
    return {name: orjson.dumps(value) for name, value in table.as_json().items()}, table.best


def as_csv(batch: BatchRecord, stored: bytes) -> bytes:
    return BatchTable(batch, stored).as_csv().encode()


def receipt(batch: BatchRecord) -> Json:
    """The batch as it was accepted, for when its jobs cannot be read."""
    progress = {"total": batch.size} | dict.fromkeys(get_args(State), 0) | {"queued": batch.size}
    return heading(batch, "queued") | {"progress": progress, "outcomes": [], "solutions": [], "best": None}


def _flat(row: Json, spread: bool) -> Json:
    cells: Json = row | {"error": row["error"] and printable(row["error"]["detail"])}
    parameters = cells.pop("parameters", {}) if spread else {}
    return cells | {f"parameters.{name}": value for name, value in parameters.items()}
