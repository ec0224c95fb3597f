"""pandas objects as parts of a request, and answers as pandas objects. Labels are never dropped."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from auglag import entries
from auglag.encoding import key_of, label_of
from auglag.errors import BadArgument
from auglag.origins import Origins


def by_label(data: pd.Series | pd.DataFrame, field: str, sets: Iterable[Any]) -> Any:
    """A mapping by label. An axis that just counts from 0 is a list, unless a set has those numbers."""
    index = data.index
    rows = [by_label(row, field, sets) for _, row in data.iterrows()] if data.ndim == 2 else _numbers(data)
    counted = list(range(len(index)))
    if index.tolist() == counted and not any(_same_members(each, counted) for each in sets):
        return rows
    if index.has_duplicates:
        raise BadArgument(f"{field}: the label {index[index.duplicated()].tolist()[0]!r} is there twice")
    return dict(zip(index, rows, strict=True))


def _numbers(series: pd.Series) -> list[Any]:
    return [np.nan if value is pd.NA else value for value in series.tolist()]


def _same_members(members: Any, counted: list[int]) -> bool:
    return (
        isinstance(members, list)
        and len(members) == len(counted)
        and {*map(str, members)} == {*map(str, counted)}
    )


def as_table(columns: pd.DataFrame | Mapping[str, Any], field: str) -> dict[str, Any]:
    """A frame's index becomes the table's, unless it only numbers the rows."""
    try:
        frame = pd.DataFrame(columns)
    except ValueError as error:
        raise BadArgument(f"{field}: {error}") from None
    index, table = frame.index, dict[str, Any]()
    if not _only_numbers_rows(index):
        names = [key_of(name or f"index_{level}") for level, name in enumerate(index.names)]
        for level, name in enumerate(names):  # a column of the same name stays, unless it repeats the labels
            if name in frame and np.array_equal(frame[name], index.get_level_values(level)):
                frame = frame.drop(columns=name)
            while names[level] in frame:
                names[level] += "_index"
        frame = frame.rename_axis(names).reset_index()
        table = {} if index.has_duplicates else {"index": names}
    if frame.columns.has_duplicates:
        raise BadArgument(f"{field}: two columns are called {frame.columns[frame.columns.duplicated()][0]!r}")
    cells = {
        key_of(header): [
            None if blank else label_of(cell) for cell, blank in zip(column, column.isna(), strict=True)
        ]
        for header, column in frame.items()
    }
    return table | {"columns": cells}


def _only_numbers_rows(index: pd.Index) -> bool:
    return not any(index.names) and pd.api.types.is_integer_dtype(index)


def from_answer(values: Any, name: str | int, origins: Origins, time: Mapping[str, Any]) -> Any:
    """A DataFrame for a full grid, and a Series for anything else with axes. Any time is the index."""
    if entries.is_over_time(values, time):
        ((axis_name, grid),), curves = time.items(), dict(entries.curves(values))
        frame = pd.DataFrame([*curves.values()], columns=pd.Index(grid, name=axis_name)).T
        if () in curves:
            return frame[0].rename(name)
        headers = [_as_given(keys, origins.labels) for keys in zip(*curves, strict=True)]
        return frame.set_axis(pd.MultiIndex.from_arrays(headers) if headers[1:] else headers[0], axis=1)
    rank = entries.rank(values)
    if rank == 0:
        return values
    places, numbers = zip(*entries.entries(values), strict=True) if entries.count(values) else ((), ())

    def axis(keys: Sequence[str | int]) -> pd.Index:
        # A frame that was sorted or filtered has only row numbers, which its table does without.
        frames = [rows for rows in origins.rows.values() if list(keys) == list(range(len(rows)))]
        if frames and all(_only_numbers_rows(rows) and rows.equals(frames[0]) for rows in frames):
            return frames[0]
        return _as_given(keys, origins.labels)

    if rank == 2:
        rows, columns, cells = entries.grid(values)
        if len(rows) * len(columns) == len(places):
            return pd.DataFrame(cells, axis(rows), _as_given(columns, origins.labels))
    levels = [axis([place[k] for place in places]) for k in range(rank)]
    index = pd.MultiIndex.from_arrays(levels) if rank > 1 else levels[0]
    return pd.Series(numbers, index, None if numbers else float, name)


def _as_given(keys: Sequence[str | int], sources: Iterable[Any]) -> pd.Index:
    """These labels from the first source that has them all, and no others if there is such a one."""
    wanted, found = set(keys), []
    for level in _levels(sources) if keys and isinstance(keys[0], str) else ():
        places = {key_of(label): place for place, label in enumerate(level)}
        if wanted <= places.keys():
            found.append((len(places), level[[places[str(key)] for key in keys]]))
            if len(places) == len(wanted):
                break
    return min(found, key=lambda each: each[0])[1] if found else pd.Index([*map(entries.as_typed, keys)])


def _levels(sources: Iterable[Any]) -> Iterator[pd.Index]:
    for source in sources:
        if getattr(source, "ndim", 1) == 1 and not isinstance(source, str):
            index = (
                source
                if isinstance(source, pd.Index)
                else pd.Index(source if hasattr(source, "dtype") else [*source])
            )
            yield from map(index.get_level_values, range(index.nlevels))
