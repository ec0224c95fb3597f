"""What to tell someone whose expression does not parse."""

from solver.errors import shorten, suggestion
from solver.language.tokens import END, KEYWORDS
from solver.language.vocabulary import ALIASES, FUNCTIONS

NO_COMPLEX = "complex numbers are not supported; write the real and imaginary parts as separate numbers"
_BY_TOKEN = {
    "=": "`=` is no comparison; write `==`",
    "=<": "write `<=` for `=<`",
    "=>": "write `>=` for `=>`",
    "|": "write `abs(x)` for `|x|`, and `or` for `|` or `||`",
    "&": "write `and` for `&` or `&&`; it also joins arrays",
    "!": "write `not` for `!`; there is no factorial",
    "√": "write `sqrt(x)` for `√x`",
    "{": "braces do not group; write `(` and `)`",
    ";": "unexpected `;`; each constraint is a string of its own",
    ".": "unexpected `.`; `*` and `^` act entry by entry without a dot",
    "`": "this backtick is never closed",
    "'": "this quote is never closed; a transpose is written `A.T`",
    '"': "this quote is never closed",
    **dict.fromkeys("‘’“”", "a label takes straight quotes, as in `x['Leeds']`"),
}
_BY_FUNCTION = {
    "sum_squares": "write `sum(x^2)`",
    "quad_form": "write `x @ P @ x`",
    "all": "a comparison of arrays already holds for each entry",
    "norm1": "write `norm(x, 1)`",
    "multiply": "write `a*b`",
    "cot": "write `1/tan(x)`",
    "sec": "write `1/cos(x)`",
    "csc": "write `1/sin(x)`",
    "sinc": "write `sin(x)/x if x != 0 else 1`",
    "heaviside": "write `1 if x > 0 else 0`",
    "pos": "write `maximum(x, 0)`",
    "entr": "write `-xlogy(x, x)`",
    "slogdet": "write `logdet(A)` for a positive definite matrix, or `log(abs(det(A)))`",
    **dict.fromkeys(("complex", "real", "imag", "conj", "conjugate"), NO_COMPLEX),
}


def unexpected(token: str, previous: str, wanted: str) -> str:
    """The message for `token` standing after `previous`, where `wanted` should be."""
    if token in _BY_TOKEN:
        return _BY_TOKEN[token]
    if token == END:
        return f"the expression ends too early; expected {wanted}" if previous else "the expression is empty"
    if token == "," and previous[:1].isdigit():
        return "unexpected `,`; write decimals with a point, and no separator between thousands"
    if token in ("j", "J") and previous[:1].isdigit():
        return f"{NO_COMPLEX}. For a product, write `{shorten(previous, 20)}*{token}`"
    if _starts_operand(token) and _ends_operand(previous):
        left, right = shorten(previous, 20), shorten(token, 20)
        return f"an operator is missing between `{left}` and `{right}`; for a product write `{left}*{right}`"
    return f"unexpected `{shorten(token)}`; expected {wanted}"


def _starts_operand(token: str) -> bool:
    return token not in KEYWORDS and (token[0].isalnum() or token[0] in "(_`.")


def _ends_operand(token: str) -> bool:
    return bool(token) and token not in KEYWORDS and (token[-1].isalnum() or token[-1] in ")]_`.")


def unknown_function(name: str, *, may_be_data: bool) -> str:
    if name in _BY_FUNCTION:
        return f"unknown function `{name}`; {_BY_FUNCTION[name]}"
    name = shorten(name)
    near = suggestion(name, [*FUNCTIONS, *ALIASES]) if len(name) > 1 else ""
    otherwise = f"; write `{name}*(...)` for a product or `{name}[...]` for an element"
    return f"unknown function `{name}`{near or otherwise * may_be_data}"


def unknown_option(function: str, name: str) -> str:
    options = FUNCTIONS[function].options
    takes = " and ".join(f"`{option}=`" for option in options) or "nothing"
    if name in options:
        return f"`{name}=` is given twice"
    return f"`{function}` takes no `{shorten(name)}=`; it takes {takes} by name"


def argument_count(function: str, given: int) -> str:
    least, most, _ = FUNCTIONS[function]
    wanted = f"{least} or more" if most is None else str(least) if least == most else f"{least} to {most}"
    advice = {
        "log": "; for another base write `log(x)/log(base)`",
        "sum": "; give it a family or an array, with `axis=` if wanted, or write `a + b`",
        "prod": "; give it a family or an array, or write `a*b`",
    }.get(function, "")
    return f"`{function}` takes {wanted} argument{'' if most == 1 else 's'}, not {given}{advice}"
