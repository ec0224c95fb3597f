"""Where each declared variable and constraint lies in the flat vectors."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.labels import Axes


class Block(NamedTuple):
    name: str
    start: int
    shape: tuple[int, ...]
    labels: Axes = ()
    is_timed: bool = False
    """Whether its last axis is a mesh's grid."""

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape)

    @property
    def places(self) -> Indices:
        """Of its entries, with the last axis as the columns."""
        return np.arange(self.start, self.stop).reshape(math.prod(self.shape[:-1]), self.shape[-1])

    @property
    def axes(self) -> Axes:
        return self.labels or (None,) * len(self.shape)

    def label(self, entry: int) -> str:
        if not self.shape:
            return self.name
        parts = []
        for axis, length in zip(self.axes[::-1], self.shape[::-1], strict=True):
            entry, k = divmod(entry, length)
            parts.append(axis.written(k) if axis else str(k))
        return f"{self.name}[{', '.join(parts[::-1])}]"


@dataclass(frozen=True)
class Layout:
    blocks: list[Block]
    named: bool = True
    """False for constraints given as a list."""

    @property
    def size(self) -> int:
        return self.blocks[-1].stop if self.blocks else 0

    @cached_property
    def _is_all_scalars(self) -> bool:
        return not any(block.shape for block in self.blocks)

    @cached_property
    def _labels(self) -> dict[int, str]:
        return {}

    def label(self, position: int) -> str:
        """An entry as a user would write it: `x[2, 0]` or `ship['Leeds', 'York']`."""
        if (label := self._labels.get(position)) is None:
            block = self.blocks[bisect_right(self.blocks, position, key=attrgetter("start")) - 1]
            label = self._labels[position] = block.label(position - block.start)
        return label

    def split(self, vector: Vector) -> list[Any]:
        """A number, nested lists or nested objects for each block."""
        if self._is_all_scalars:  # as in a model file, which may have a million
            return list(vector[: self.size].tolist())
        return [
            nested(vector[block.start : block.stop].reshape(block.shape), block.labels)
            if block.shape
            else vector.item(block.start)
            for block in self.blocks
        ]

    def keyed(self, parts: list[Any]) -> Any:
        """One part for each block, keyed or ordered as in the request."""
        return {b.name: part for b, part in zip(self.blocks, parts, strict=True)} if self.named else parts


def nested(values: Vector, labels: Axes) -> Any:
    """An array as JSON has it: a list for a plain axis, and an object for each part of a label."""
    if all(axis is None for axis in labels):
        return values.tolist()
    axis, inner = labels[0], labels[1:]
    rows = [nested(row, inner) for row in values] if inner else values.tolist()
    if axis is None:
        return rows
    tree: dict[str, Any] = {}
    for key, row in zip(axis.keys, rows, strict=True):
        branch = tree
        for part in key[:-1]:
            branch = branch.setdefault(part, {})
        branch[key[-1]] = row
    return tree
