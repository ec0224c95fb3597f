"""SymPy's expressions and relations as the text of a request."""

import re
from keyword import iskeyword
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from auglag.errors import BadArgument

_NAMES = {"Abs": "abs", "ceiling": "ceil", "loggamma": "lgamma", "Max": "max", "Min": "min"}
_FORMULAS = {
    "cot": "cos({0})/sin({0})",
    "sec": "1/cos({0})",
    "csc": "1/sin({0})",
    "coth": "1/tanh({0})",
    "sech": "1/cosh({0})",
    "csch": "1/sinh({0})",
    "acot": "atan(1/{0})",
    "asec": "acos(1/{0})",
    "acsc": "asin(1/{0})",
    "acoth": "atanh(1/{0})",
    "asech": "acosh(1/{0})",
    "acsch": "asinh(1/{0})",
    "factorial": "gamma({0} + 1)",
    "beta": "gamma({0})*gamma({1})/gamma({0} + {1})",
    "frac": "{0} - floor({0})",
    "Heaviside": "1 if {0} > 0 else {1} if {0} == 0 else 0",
    # Near 0 the quotient's derivatives cancel, and the series is exact to a double.
    "sinc": "sin({0})/{0} if abs({0}) > 0.03 else 1 - {0}^2/6 + {0}^4/120 - {0}^6/5040",
}
"""SymPy's functions that a request has no name for."""


def as_text(expression: Any) -> str:
    text: str = _Printer().doprint(expression)
    return text


class _Printer(StrPrinter):  # type: ignore[misc]
    """SymPy finds each of these methods by the name of a class."""

    def _all(self, parts: Any, between: str = ", ") -> str:
        return between.join(
            f"({self._print(part)})" if between != ", " else self._print(part) for part in parts
        )

    def _print_Symbol(self, symbol: Any) -> str:
        name: str = symbol.name
        is_word = re.fullmatch(r"[^\W\d]\w*", name) and not iskeyword(name)
        return name if is_word else "`" + name.replace("`", "``") + "`"

    _print_MatrixSymbol = _print_Dummy = _print_Idx = _print_IndexedBase = _print_Symbol

    def _print_Indexed(self, entry: Any) -> str:
        return f"{self._print(entry.base)}[{self._all(entry.indices)}]"

    def _print_Float(self, number: Any) -> str:
        return repr(float(number))

    def _print_NumberSymbol(self, number: Any) -> str:
        return repr(float(number))

    _print_Exp1 = _print_Pi = _print_EulerGamma = _print_GoldenRatio = _print_Catalan = _print_NumberSymbol
    _print_Infinity = _print_NegativeInfinity = _print_NumberSymbol

    def _print_ImaginaryUnit(self, _: Any) -> str:
        raise BadArgument("an expression holds SymPy's imaginary unit; a model is in real numbers")

    def _print_Function(self, call: Any) -> str:
        name = call.func.__name__
        if name in _FORMULAS and not isinstance(call, AppliedUndef):
            return "(" + _FORMULAS[name].format(*(f"({self._print(part)})" for part in call.args)) + ")"
        return f"{_NAMES.get(name, name)}({self._all(call.args)})"

    _print_LatticeOp = _print_Heaviside = _print_Function

    def _print_Mod(self, remainder: Any) -> str:
        return f"({self._all(remainder.args, ' % ')})"

    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_And(self, logic: Any) -> str:
        return self._all(logic.args, " and ")

    def _print_Or(self, logic: Any) -> str:
        return self._all(logic.args, " or ")

    def _print_Not(self, logic: Any) -> str:
        return f"not ({self._print(logic.args[0])})"

    def _print_Piecewise(self, cases: Any) -> str:
        text = "0/0"  # undefined where no condition holds
        for value, condition in reversed(cases.args):
            own = self._print(value)
            text = own if condition is sympy.true else f"{own} if {self._print(condition)} else {text}"
        return f"({text})"

    def _print_Sum(self, total: Any) -> str:
        loops = "".join(
            f" for {self._print(index)} in range({self._all([first, last + 1])})"
            for index, first, last in reversed(total.limits)
        )
        return f"{'sum' if isinstance(total, sympy.Sum) else 'prod'}({self._print(total.function)}{loops})"

    _print_Product = _print_Sum

    def _print_MatMul(self, product: Any) -> str:
        number, matrices = product.as_coeff_matrices()
        return f"({self._print(number)})*({self._all(matrices, ' @ ')})"

    def _print_MatPow(self, power: Any) -> str:
        raise BadArgument(f"`{power}`: a model has no matrix powers or inverses; write out the product")

    _print_Inverse = _print_MatPow

    def _print_MatrixBase(self, matrix: Any) -> str:
        """A column is a vector."""
        rows = matrix.tolist()
        return f"[{', '.join(self._all(row) if matrix.cols == 1 else f'[{self._all(row)}]' for row in rows)}]"
