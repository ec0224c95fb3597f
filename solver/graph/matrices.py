"""Functions of square matrices, by LAPACK, with their derivatives (Giles, 2008; Murray, 2016).

Each takes a stack of inputs, one in each row: a matrix in row order, and for `Solve` then the right-hand
sides. Tangents have a further axis, the second, for the directions. What is undefined is NaN.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property

import numpy as np

from solver.arrays import Mask, Vector


class MatrixFunction(ABC):
    def __init__(self, inputs: Vector, order: int) -> None:
        self._order, self._inputs = order, inputs
        self.is_defined: Mask = np.asarray(np.isfinite(inputs).all(axis=1))
        self._a = self._matrices(inputs)
        self._keep(self.is_defined)
        self._outputs = self._evaluated().reshape(len(inputs), -1)

    @property
    def outputs(self) -> Vector:
        return np.where(self.is_defined[:, None], self._outputs, np.nan)

    @abstractmethod
    def _evaluated(self) -> Vector: ...

    @abstractmethod
    def tangents(self, of_inputs: Vector) -> Vector:
        """Of the outputs."""

    @abstractmethod
    def adjoints(self, of_outputs: Vector) -> Vector:
        """Of the inputs."""

    @abstractmethod
    def curvature(self, adjoints: Vector, of_inputs: Vector, of_outputs: Vector) -> Vector:
        """The second derivatives of the outputs, weighted by their adjoints, along each pair of tangents."""

    def _keep(self, is_defined: Mask) -> None:
        """The others become the identity, since NumPy gives up a whole stack for one."""
        if not is_defined.all():
            self.is_defined = self.is_defined & is_defined
            self._a = np.where(is_defined[:, None, None], self._a, np.eye(self._order))

    def _matrices(self, flat: Vector) -> Vector:
        return flat[..., : self._order**2].reshape(*flat.shape[:-1], self._order, self._order)

    def _cholesky(self, symmetric: Vector) -> Vector:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(symmetric)
        factors = np.full(symmetric.shape, np.nan)
        for factor, matrix in zip(factors, symmetric if len(symmetric) > 1 else (), strict=False):
            with suppress(np.linalg.LinAlgError):
                factor[:] = np.linalg.cholesky(matrix)
        self._keep(np.isfinite(factors[:, 0, 0]))
        return np.where(self.is_defined[:, None, None], factors, np.eye(self._order))

    @cached_property
    def _inverse(self) -> Vector:
        return np.linalg.inv(self._a)


class Solve(MatrixFunction):
    def _evaluated(self) -> Vector:
        right = self._columns(self._inputs[:, self._order**2 :])
        try:
            self._x: Vector = np.linalg.solve(self._a, right)
        except np.linalg.LinAlgError:
            self._keep(np.linalg.slogdet(self._a).sign != 0)
            self._x = np.linalg.solve(self._a, right)
        return self._x

    def tangents(self, of_inputs: Vector) -> Vector:
        change = (
            self._columns(of_inputs[..., self._order**2 :]) - self._matrices(of_inputs) @ self._x[:, None]
        )
        return _flat(self._inverse[:, None] @ change)

    def adjoints(self, of_outputs: Vector) -> Vector:
        right = self._inverse.mT @ self._columns(of_outputs)
        return np.hstack([_flat(-right @ self._x.mT), _flat(right)])

    def curvature(self, adjoints: Vector, of_inputs: Vector, of_outputs: Vector) -> Vector:
        right = self._inverse.mT @ self._columns(adjoints)
        half = _flat(self._matrices(of_inputs).mT @ right[:, None]) @ of_outputs.mT
        return np.asarray(-half - half.mT)

    def _columns(self, flat: Vector) -> Vector:
        return flat.reshape(*flat.shape[:-1], self._order, flat.shape[-1] // self._order)


class LogOfDeterminant(MatrixFunction):
    """Defined where the determinant is positive. It overflows far later than that does."""

    def _evaluated(self) -> Vector:
        sign, logarithm = np.linalg.slogdet(self._a)
        self._keep(sign > 0)
        return np.asarray(logarithm)

    def tangents(self, of_inputs: Vector) -> Vector:
        return of_inputs @ _flat(self._inverse.mT)[..., None]

    def adjoints(self, of_outputs: Vector) -> Vector:
        return of_outputs * _flat(self._inverse.mT)

    def curvature(self, adjoints: Vector, of_inputs: Vector, of_outputs: Vector) -> Vector:
        ratios = self._inverse[:, None] @ self._matrices(of_inputs)
        return np.asarray(-adjoints[..., None] * (_flat(ratios) @ _flat(ratios.mT).mT))


class LogDeterminant(LogOfDeterminant):
    """Defined only where the symmetric part is positive definite, so that no step leaps out of that cone."""

    def _evaluated(self) -> Vector:
        is_symmetric = np.array_equal(self._a, self._a.mT)
        factors = self._cholesky(self._a if is_symmetric else (self._a + self._a.mT) / 2)
        if not is_symmetric:
            return super()._evaluated()
        return np.asarray(2 * np.log(np.linalg.diagonal(factors)).sum(axis=1))


class Determinant(MatrixFunction):
    """Its derivatives come from the singular values, and so hold at a singular matrix too."""

    def _evaluated(self) -> Vector:
        return np.asarray(np.linalg.det(self._a))

    def tangents(self, of_inputs: Vector) -> Vector:
        return of_inputs @ self.adjoints(np.ones((len(of_inputs), 1)))[..., None]

    def adjoints(self, of_outputs: Vector) -> Vector:
        left, products, right = self._decomposed
        return of_outputs * _flat(left * np.linalg.diagonal(products)[:, None] @ right)

    def curvature(self, adjoints: Vector, of_inputs: Vector, of_outputs: Vector) -> Vector:
        left, products, right = self._decomposed
        turned = left.mT[:, None] @ self._matrices(of_inputs) @ right.mT[:, None]
        diagonals, pairs = np.linalg.diagonal(turned), products * (1 - np.eye(self._order))
        both = diagonals @ pairs @ diagonals.mT - _flat(turned * pairs[:, None]) @ _flat(turned.mT).mT
        return np.asarray(adjoints[..., None] * both)

    @cached_property
    def _decomposed(self) -> tuple[Vector, Vector, Vector]:
        """U and Vᵀ, and between them the signed products of all singular values but the i-th and the j-th."""
        left, values, right = np.linalg.svd(self._a)
        rest = np.where(np.eye(self._order, dtype=bool), 1.0, values[:, None])
        before, after = (
            np.insert(each[..., :-1], 0, 1.0, axis=2).cumprod(axis=2) for each in (rest, rest[..., ::-1])
        )
        return left, np.linalg.slogdet(left @ right).sign[:, None, None] * before * after[..., ::-1], right


class Cholesky(MatrixFunction):
    """The lower factor of a symmetric matrix."""

    def _evaluated(self) -> Vector:
        self._a = self._cholesky(self._a)  # so that `_inverse` is the factor's
        return self._a

    def tangents(self, of_inputs: Vector) -> Vector:
        inverse = self._inverse[:, None]
        return _flat(self._a[:, None] @ self._halved(inverse @ self._matrices(of_inputs) @ inverse.mT))

    def adjoints(self, of_outputs: Vector) -> Vector:
        return _flat(self._inverse.mT @ self._halved(self._a.mT @ self._matrices(of_outputs)) @ self._inverse)

    def curvature(self, adjoints: Vector, of_inputs: Vector, of_outputs: Vector) -> Vector:
        weights = self._matrices(self.adjoints(adjoints))
        return np.asarray(
            -_flat((weights + weights.mT)[:, None] @ self._matrices(of_outputs)) @ of_outputs.mT
        )

    def _halved(self, matrices: Vector) -> Vector:
        """The lower triangle, with half of the diagonal."""
        return matrices * (np.tri(self._order) - np.eye(self._order) / 2)


def _flat(matrices: Vector) -> Vector:
    return matrices.reshape(*matrices.shape[:-2], matrices.shape[-2] * matrices.shape[-1])
