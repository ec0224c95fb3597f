"""Figures of a result and of many solves, drawn with Matplotlib."""

from collections.abc import Sequence
from typing import Any

from auglag import entries
from auglag.errors import AuglagError
from auglag.records import Json, Result

_MOST_PANELS, _MOST_TICKS, _MOST_NAMED = 6, 24, 10


def _panels(count: int, **layout: Any) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise AuglagError("plots need Matplotlib: pip install matplotlib") from None
    size = (6.4, 1.2 + 2.2 * count)
    return pyplot.subplots(count, squeeze=False, figsize=size, layout="constrained", **layout)[1][:, 0]


def _text(label: object) -> str:
    """Matplotlib would read what stands between two `$` as a formula."""
    return str(label).replace("$", r"\$")


def plot_result(result: Result) -> Any:
    if result.fit and result.fit.get("residuals") is not None:
        return _plot_fit(result.fit)
    scalars = {name: value for name, value in result.variables.items() if isinstance(value, float | int)}
    shown: list[tuple[str, Any]] = [
        (name, value) for name, value in result.variables.items() if name not in scalars
    ]
    shown = [*shown, *([("variables", scalars)] if scalars or not shown else [])][:_MOST_PANELS]
    panels = _panels(len(shown))
    for axes, (name, values) in zip(panels, shown, strict=True):
        axes.set_title(_text(name))
        if entries.is_over_time(values, result.time):
            _trajectories(axes, name, values, result.time)
        else:
            (_heat_map if entries.rank(values) == 2 else _profile)(axes, values)
    return panels[0].figure


def _trajectories(axes: Any, name: str, values: Any, time: Json) -> None:
    ((axis, grid),) = time.items()
    for place, curve in entries.curves(values):
        axes.plot(grid, curve, label=_text(entries.label(name, place)))
    axes.set_xlabel(_text(axis))
    if 1 < len(axes.lines) <= _MOST_NAMED:
        axes.legend()


def _profile(axes: Any, values: Any) -> None:
    found = dict(entries.entries(values))
    if isinstance(values, dict) and len(found) <= _MOST_TICKS:
        axes.barh([", ".join(map(_text, place)) for place in found], list(found.values()))
        axes.invert_yaxis()
    else:
        axes.plot(list(found.values()), marker="." if len(found) <= 100 else "")
        axes.set_xlabel("entry")


def _heat_map(axes: Any, values: Any) -> None:
    rows, columns, cells = entries.grid(values)
    axes.figure.colorbar(axes.imshow(cells, aspect="auto"))
    for axis, labels in ((axes.yaxis, rows), (axes.xaxis, columns)):
        if len(labels) <= _MOST_TICKS:
            axis.set_ticks(range(len(labels)), [*map(_text, labels)])


def _plot_fit(fit: Json) -> Any:
    data = fit.get("data")
    panels = _panels(2 if data else 1, sharex=True, height_ratios=[2, 1] if data else None)
    x = data["x"] if data else range(len(fit["residuals"]))
    if data:
        curve = data["curve"]
        panels[0].plot(x, data["y"], "o", label="data")
        panels[0].plot(*((curve["x"], curve["y"], "-") if curve else (x, data["fitted"], "x")), label="fit")
        panels[0].set_ylabel(_text(data["y_name"]))
        panels[0].legend()
    panels[-1].axhline(0, color="grey", linewidth=0.8)
    panels[-1].plot(x, fit["residuals"], "o")
    panels[-1].set(xlabel=_text(data["x_name"]) if data else "row", ylabel="residual")
    return panels[0].figure


def plot_objectives(name: str, x: Sequence[float], objectives: Sequence[float], *, joined: bool) -> Any:
    (axes,) = _panels(1)
    axes.plot(x, objectives, "o-" if joined else "o")
    axes.set(xlabel=_text(name), ylabel="objective")
    return axes.figure
