"""No method: the start itself, for the verdict to fit multipliers to."""

from solver.ingredients.task import Task
from solver.options import Options
from solver.problem.outcome import Outcome


def run(task: Task, options: Options) -> Outcome:
    task.monitor.record(task.start, None)
    return task.monitor.outcome(task.start)
