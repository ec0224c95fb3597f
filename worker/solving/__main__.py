"""The solver process: warms up, then solves what its worker sends, one job at a time."""

import gc
import logging
import signal
from multiprocessing.connection import Connection
from typing import Any

import orjson

from solver.batches.summary import summarise
from solver.errors import InvalidProblem
from solver.result import STOPPED, Result, stopped_early, to_json
from solver.solve import is_warm, solve, warm_up
from worker import failures
from worker.logs import configure_logging
from worker.processes.companion import parent_connection
from worker.settings import Settings
from worker.solving.documents import Documents
from worker.solving.messages import (
    CANCEL_SIGNAL,
    Assignment,
    Checkpoint,
    Done,
    Failed,
    NeedsModel,
    Ready,
    Solved,
)
from worker.solving.models import ModelCache
from worker.solving.resuming import continued_result, continued_row, is_worse, remainder
from worker.solving.trace import TraceWriter

log = logging.getLogger("auglag.solver")
_OBJECTS_A_COLLECTION = 50_000
"""A syntax tree is many small objects and no garbage, which Python's 700 would search again and again."""


class SolverLoop:
    def __init__(self, worker: Connection, settings: Settings) -> None:
        self._worker = worker
        self._settings = settings
        self._models = ModelCache(settings.limits, settings.max_memory)
        self._documents = Documents(self._fetch, settings.max_memory)
        self._cancelled = False

    def serve(self) -> None:
        signal.signal(CANCEL_SIGNAL, self._cancel)
        if not is_warm():
            log.info("compiling the solver's kernels, once on this machine; jobs wait in the queue meanwhile")
        warm_up()
        gc.freeze()  # spares every later collection a walk through the libraries' objects
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        self._worker.send(Ready())
        while True:
            self._worker.send(self._work_on(self._worker.recv()))

    def _work_on(self, assignment: Assignment) -> Done:
        self._cancelled = False
        trace = TraceWriter(self._worker.send)
        return Done(self._solve(assignment, trace), trace.close())

    def _fetch(self, model_id: str) -> bytes | None:
        self._worker.send(NeedsModel(model_id))
        text: bytes | None = self._worker.recv()
        return text

    def _cancel(self, *_: object) -> None:
        self._cancelled = True

    def _save(self, best: Result, saved: dict[str, Any] | None) -> None:
        if not (saved and is_worse(best, saved)):
            self._worker.send(Checkpoint(to_json(best)))

    def _solve(self, assignment: Assignment, trace: TraceWriter) -> Solved | Failed:
        try:
            document, size = self._documents.assemble(assignment)
            limits, spent = self._settings.limits, assignment.spent
            saved = orjson.loads(assignment.checkpoint) if assignment.checkpoint else None
            with self._models.compiler(assignment.owner, document, size) as compiler:
                result = solve(
                    remainder(document, spent, limits),
                    compiler=compiler,
                    on_iteration=lambda row: trace.add(continued_row(row, spent)),
                    on_checkpoint=lambda best: self._save(continued_result(best, spent), saved),
                    cancelled=lambda: self._cancelled,
                )
            result = continued_result(result, spent)
            if saved and result.status in STOPPED and is_worse(result, saved):
                fields = stopped_early(result.status, saved, result.method, result.seconds.total)
                fields["iterations"] = max(fields["iterations"], result.iterations)
                return Solved(to_json(fields), summarise(fields, sketch=False))
            fields = dict(result) | {"seconds": dict(result.seconds)}
            return Solved(to_json(result), summarise(fields, sketch=assignment.overrides is not None))
        except InvalidProblem as error:
            return Failed(failures.invalid(error))
        except MemoryError:
            return Failed(failures.out_of_memory(self._settings.max_memory))
        except Exception as error:
            log.exception("solver error", extra={"job": assignment.job_id})
            return Failed(failures.internal(error))


def main() -> None:
    settings = Settings()
    configure_logging(settings, "solver")
    with parent_connection() as worker:
        SolverLoop(worker, settings).serve()


if __name__ == "__main__":
    main()
