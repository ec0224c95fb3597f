"""A whole request: the problem, the method and its options."""

import marshal
from contextlib import suppress
from typing import Annotated, Any, get_args

from pydantic import BaseModel, Field, PrivateAttr, ValidationError
from pydantic_core import ErrorDetails

from solver.described import described
from solver.errors import Fault, InvalidProblem, shorten, suggestion
from solver.formats.csv_text import read_csv
from solver.formats.flat import FlatModel
from solver.formats.opening import open_file
from solver.formats.schema import FileFields, FileOptions
from solver.formats.translation import translate
from solver.language.checker import MAX_FAULTS, ParsedProblem, parse_problem, with_data
from solver.language.expansion import check_variables
from solver.language.schema import (
    Data,
    ProblemFields,
    ReportFields,
    Strict,
    TableFields,
    VariableFields,
)
from solver.limits import Limits
from solver.options import Options
from solver.registry import METHODS
from solver.report import FitKind

_DEFAULT_LIMITS = Limits()
_MODEL_FIELDS = ("time", "variables", "definitions", "minimize", "maximize", "operator", "constraints")
DATA_FIELDS = {"name", "parameters", "tables", "method", "options", "warm_start", "start_seed", "vary"}
"""Requests that differ only in these are of one model."""
_ADVICE = {
    "objective": "write `minimize` or `maximize`",
    "min": "write `minimize`, or `lower` for a bound",
    "max": "write `maximize`, or `upper` for a bound",
    "subject_to": "write `constraints`",
    "bounds": "give each variable its `lower` and `upper`",
    "lb": "write `lower`",
    "ub": "write `upper`",
    "size": "write `shape`",
    "tol": "write `tolerance`, under `options`",
    **dict.fromkeys(("x0", "init", "initial", "value"), "give each variable its `start`"),
    **dict.fromkeys(
        ("integer", "binary", "domain", "integrality"), "give each variable its `type`: `integer` or `binary`"
    ),
}


class WarmStart(Strict):
    """Parts of an earlier result, each optional."""

    variables: dict[str, Data] | None = None
    multipliers: dict[str, Data] | list[Data] | None = None
    bound_multipliers: dict[str, Data] | None = None
    time: dict[str, Data] | None = Field(None, description="The grid of any functions of time.")


class Request(ProblemFields):
    file: FileFields | None = Field(None, description="An .nl or MPS file, in place of the model's fields.")
    method: str = Field("auto", json_schema_extra={"enum": list(METHODS)})
    options: Annotated[dict[str, Any], described("Options")] = Field(
        default_factory=dict, description="See `/v1/methods` for each method's."
    )
    warm_start: str | WarmStart | None = Field(
        None, description="An earlier job's id, or values to start from."
    )
    start_seed: int | None = Field(None, ge=0, description="Start from a seeded random point in the bounds.")
    vary: list[str] = Field(
        default_factory=list,
        description="The parameters and tables that later requests will change. A hint for speed only.",
    )

    _settings: Options = PrivateAttr()
    _parsed: ParsedProblem | FlatModel = PrivateAttr()
    _document: dict[str, Any] = PrivateAttr()

    @property
    def settings(self) -> Options:
        """The options, checked against the method."""
        return self._settings

    @property
    def parsed(self) -> ParsedProblem | FlatModel:
        return self._parsed

    @property
    def has_integers(self) -> bool:
        if self.file:
            return isinstance(self.parsed, FlatModel) and len(self.parsed.integers) > 0
        return any(variable.type != "continuous" for variable in self.variables.values())

    @property
    def is_global(self) -> bool:
        return getattr(self.settings, "scope", "local") == "global"

    @property
    def is_searched(self) -> bool:
        return self.is_global or self.has_integers

    @property
    def start_values(self) -> str | WarmStart | None:
        """`warm_start`, or else the multipliers in the file."""
        if self.warm_start is None and isinstance(self.parsed, FlatModel):
            return WarmStart.model_construct(None, **self.parsed.warm_start())
        return self.warm_start


def validate_request(document: object, limits: Limits = _DEFAULT_LIMITS) -> Request:
    """Check all that can be checked without expanding the model. Raises InvalidProblem."""
    request = parse_request(document, limits)
    if isinstance(request.parsed, ParsedProblem):
        check_variables(request.parsed, limits)
    return request


def method_and_time_limit(document: object, limits: Limits) -> tuple[str, float]:
    """Of a request that may not have been checked yet. What is missing or wrong takes its default."""
    fields = document if isinstance(document, dict) else {}
    method, seconds = fields.get("method"), Options.model_fields["time_limit"].default
    with suppress(ValidationError, KeyError, TypeError):
        seconds = Options(time_limit=fields["options"]["time_limit"]).time_limit
    return method if method in [*METHODS] else "auto", min(seconds, limits.max_time_limit)


def translated(document: dict[str, Any], limits: Limits = _DEFAULT_LIMITS) -> dict[str, Any]:
    """With its file, if it has one, written out in the language. Raises InvalidProblem."""
    if document.get("file") is None or not isinstance(
        model := parse_request(document, limits).parsed, FlatModel
    ):
        return document
    rest = {key: value for key, value in document.items() if key != "file" and value is not None}
    if "options" in rest:
        rest["options"] = _of_method(rest["options"])
    return translate(model) | rest


def as_document(request: object) -> dict[str, Any]:
    if not isinstance(request, dict):
        raise InvalidProblem.at(
            "", 'a request is a JSON object, such as {"variables": ["x"], "minimize": "x^2"}'
        )
    return request


def parse_request(
    document: object, limits: Limits = _DEFAULT_LIMITS, earlier: Request | None = None
) -> Request:
    """Check fields, options, syntax and names. Raises InvalidProblem.

    What an earlier request of the same model and limits has parsed is not parsed again.
    """
    document = as_document(document)
    with suppress(InvalidProblem, ValidationError):  # a whole parse names every fault
        if earlier and (request := _revised(earlier, document, limits)):
            return request
    try:
        request = Request.model_validate(document)
    except ValidationError as error:
        raise InvalidProblem(_schema_faults(error, document)) from None
    request._document, faults = document, _unknown_in_vary(request)
    try:
        request._parsed = (
            _open(request, request.file, limits) if request.file else parse_problem(request, limits, read_csv)
        )
    except InvalidProblem as error:
        faults += error.faults
    try:
        request._settings = _settings(request, limits)
    except InvalidProblem as error:
        faults += error.faults
    if faults := faults or _unfit_for_a_search(request):
        raise InvalidProblem(faults)
    return request


def _revised(earlier: Request, document: dict[str, Any], limits: Limits) -> Request | None:
    """None if the model differs in more than its data."""
    before, parsed = earlier._document, earlier.parsed
    fields = {
        name
        for name in before.keys() | document.keys()
        if name == "warm_start" or not _is_same(before.get(name, ...), document.get(name, ...))
    }
    if not fields <= DATA_FIELDS:
        return None
    given = Request.model_validate({name: document[name] for name in fields if name in document})
    request = earlier.model_copy(update={name: getattr(given, name) for name in fields})
    if _unknown_in_vary(request) or (request.file and _file_options(request) != _file_options(earlier)):
        return None
    changed = set[str]()
    for section in fields & {"parameters", "tables"}:
        old, new = before.get(section, {}), document.get(section, {})
        if list(old) != list(new):
            return None
        changed |= {name for name in new if not _is_same(old[name], new[name])}
    if changed and isinstance(parsed, ParsedProblem):
        if (revised := with_data(parsed, request, changed, read_csv)) is None:
            return None
        request._parsed = revised
    if fields & {"method", "options"}:
        request._settings = _settings(request, limits)
        if _unfit_for_a_search(request):
            return None
    request._document = document
    return request


def _is_same(one: Any, other: Any) -> bool:
    """Unlike `==`, this tells 1 from true, and one order of keys from another."""
    return one is other or marshal.dumps(one, 2) == marshal.dumps(other, 2)


def _unknown_in_vary(request: Request) -> list[Fault]:
    known = request.parameters | request.tables
    return [
        Fault("vary", f"`{shorten(name)}` is no parameter or table{suggestion(name, known)}")
        for name in request.vary
        if name not in known
    ][:MAX_FAULTS]


def _unfit_for_a_search(request: Request) -> list[Fault]:
    if getattr(request.settings, "as_published", False) and request.is_searched:
        lacking = "integer variables" if request.has_integers else "global search"
        message = f"the paper behind `{request.method}` has no {lacking}; leave `as_published` out"
        return [Fault("options.as_published", message)]
    if request.operator is not None and request.has_integers:
        return [Fault("operator", "an equilibrium has continuous variables only; remove their `type`")]
    if request.time and request.is_global:
        return [
            Fault("options.scope", "a model with `time` is too large for a global proof; use many starts")
        ]
    if request.operator is not None and request.is_global:
        return [Fault("options.scope", "an equilibrium has no objective to prove best; leave `scope` out")]
    return []


def _open(request: Request, file: FileFields, limits: Limits) -> FlatModel:
    for name in _MODEL_FIELDS:
        if getattr(request, name):
            raise InvalidProblem.at(name, f"`file` holds the whole model; remove it or `{name}`")
    model = open_file(file, _file_options(request), limits)
    if request.report.values or request.report.sensitivities:
        raise InvalidProblem.at("report", "a model file has no named definitions or parameters to report on")
    return model


def _file_options(request: Request) -> FileOptions:
    given = {name: value for name, value in request.options.items() if name in FileOptions.model_fields}
    try:
        return FileOptions.model_validate(given)
    except ValidationError as error:
        raise InvalidProblem(_option_fault(e, request.method) for e in error.errors()) from None


def _of_method(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in FileOptions.model_fields}


def _settings(request: Request, limits: Limits) -> Options:
    method = METHODS.get(request.method)
    if method is None:
        advice = suggestion(request.method, METHODS) or f"; choose one of {', '.join(METHODS)}"
        raise InvalidProblem.at("method", f"unknown method `{shorten(request.method)}`{advice}")
    if request.operator is not None and not method.takes_operator:
        message = f"`{request.method}` needs an objective; solve an `operator` with `auto` or `phr`"
        raise InvalidProblem.at("method", message)
    longest = min(Options.model_fields["time_limit"].default, limits.max_time_limit)
    given = _of_method(request.options) if request.file else request.options
    try:
        settings = method.options.model_validate({"time_limit": longest} | given)
    except ValidationError as error:
        raise InvalidProblem(_option_fault(e, request.method) for e in error.errors()[:MAX_FAULTS]) from None
    if settings.time_limit > limits.max_time_limit:
        message = f"the time limit may be at most {limits.max_time_limit:g} seconds (max_time_limit)"
        raise InvalidProblem.at("options.time_limit", message)
    return settings


def _option_fault(error: ErrorDetails, method: str) -> Fault:
    name = shorten(str(error["loc"][0])) if error["loc"] else ""
    field = f"options.{name}" if name else "options"
    if error["type"] != "extra_forbidden":
        return Fault(field, _plain(error))
    if name in FileOptions.model_fields:
        return Fault(field, f"`{name}` is an option for .nl and MPS files only")
    if name == "tol":
        return Fault(field, "unknown option `tol`; write `tolerance`")
    if takers := [f"`{key}`" for key, other in METHODS.items() if name in other.options.model_fields]:
        return Fault(field, f"`{method}` would ignore `{name}`; it is an option of {', '.join(takers)}")
    return Fault(field, _unknown("option", name, METHODS[method].options))


def _schema_faults(error: ValidationError, document: dict[str, Any]) -> list[Fault]:
    faults: dict[str, Fault] = {}
    for entry in error.errors(include_url=False):
        path = [*entry["loc"]]
        if path[:2] == ["report", "standard_errors"]:
            path, entry["msg"] = path[:2], f"expected true, false or one of {', '.join(get_args(FitKind))}"
        if len(path) > 1 and path[0] in ("constraints", "warm_start"):
            # Pydantic reports each branch of a union; keep the one that the caller meant.
            branch, given = str(path.pop(1)), document[str(path[0])]
            if branch.startswith(("dict", "Warm")) != isinstance(given, dict):
                continue
        field = "".join(f"[{key}]" if isinstance(key, int) else f".{shorten(key)}" for key in path)[1:]
        message = _plain(entry)
        if entry["type"] == "extra_forbidden":
            owners: dict[object, type[BaseModel]] = {
                "variables": VariableFields,
                "tables": TableFields,
                "report": ReportFields,
                "warm_start": WarmStart,
                "file": FileFields,
            }
            message = _unknown("field", shorten(str(path[-1])), owners.get(path[0], Request))
        faults.setdefault(field, Fault(field, message))
        if len(faults) == MAX_FAULTS:
            break
    return list(faults.values())


def _unknown(kind: str, name: str, owner: type[BaseModel]) -> str:
    if name in _ADVICE:
        return f"unknown {kind} `{name}`; {_ADVICE[name]}"
    if owner is Request and name in METHODS["auto"].options.model_fields:
        return f"`{name}` belongs under `options`"
    advice = suggestion(name, owner.model_fields) or f"; the {kind}s are {', '.join(owner.model_fields)}"
    return f"unknown {kind} `{name}`{advice}"


def _plain(error: ErrorDetails) -> str:
    """Pydantic's message, in JSON's words and not Python's."""
    return {
        "missing": "this field is required",
        "dict_type": "expected an object",
        "model_type": 'expected an object, such as {"lower": 0, "start": 1} for a variable',
        "list_type": "expected a list or an object",
        "string_type": "expected a string",
    }.get(error["type"], error["msg"].replace("Input should be", "expected").removeprefix("Value error, "))
