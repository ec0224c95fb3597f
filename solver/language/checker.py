"""A problem with its texts parsed and its names checked, before any family is expanded."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from solver.arrays import Vector
from solver.errors import Fault, InvalidProblem, shorten, suggestion
from solver.graph.labels import Labels
from solver.graph.mesh import Mesh
from solver.language import complements, syntax
from solver.language.data import Sets, read_parameter, read_set, set_array
from solver.language.numbers import quoted_number, to_array
from solver.language.parser import parse
from solver.language.schema import ProblemFields, ReportFields, TableFields, VariableFields
from solver.language.signatures import signatures
from solver.language.syntax import Expression
from solver.language.tables import Sheet, read_table, sheet_of
from solver.language.values import Array, Item
from solver.language.vocabulary import ALIASES, BUILT_IN, FUNCTIONS, PREFIXES
from solver.limits import Limits

MAX_FAULTS = 20
_NO_CYCLE = (
    "use a variable and a constraint, or one family that uses its own earlier entries, which may be lists"
)

_TOO_DEEP = "with the definitions that it uses, this is nested deeper than the limit of {} levels (max_depth)"

Setting = Expression | Vector | float | dict[str, Any] | None
"""A size, bound or start as given. Numbers by label wait as they are for the variable's shape."""
ReadCsv = Callable[[str, list[str], str | None, str], Sheet]
"""Takes a table's text, the columns wanted, its decimal mark if that is given, and its field."""
Columns = dict[str, dict[str, tuple[Expression, int]]]
"""Of each table, those that the model uses, and where it first does."""


@dataclass(frozen=True, slots=True)
class Variable:
    over: list[str]
    shape: list[Setting]
    lower: Setting
    upper: Setting
    start: Setting
    scale: Setting
    type: str
    is_timed: bool = False


@dataclass(frozen=True)
class Time:
    name: str
    ends: tuple[Expression, Expression]

    def refusal(self, message: str) -> InvalidProblem:
        return InvalidProblem.at(f"time.{self.name}", message)


@dataclass(frozen=True)
class ParsedProblem:
    parameters: dict[str, Item]
    """With the sets, the tables, and the columns that are used, such as `obs.t`."""
    sets: dict[str, Labels]
    tables: frozenset[str]
    variables: dict[str, Variable]
    definitions: dict[str, Expression]
    """Ordered so that each follows the others that it uses."""
    constant_definitions: frozenset[str]
    """The definitions that depend on no variable."""
    objective: Expression | None
    maximize: bool
    operator: dict[str, Expression] | None
    constraints: list[Expression]
    constraint_names: list[str] | None
    """None where the request gave a list."""
    report: ReportFields
    columns: Columns
    time: Time | None = None
    mesh: Mesh | None = None
    """On which to expand a model with time. By default a first one is chosen."""


def parse_problem(fields: ProblemFields, limits: Limits, read_csv: ReadCsv) -> ParsedProblem:
    """Raises InvalidProblem with every fault found, up to MAX_FAULTS."""
    return _Checker(fields, limits, read_csv).problem()


def with_data(
    problem: ParsedProblem, fields: ProblemFields, changed: Container[str], read_csv: ReadCsv
) -> ParsedProblem | None:
    """For fields that differ from the problem's only in these parameters and tables. None if that changes a
    set. Raises InvalidProblem with the first fault."""
    sets, data = Sets(problem.sets), dict(problem.parameters)
    for name in fields.sets:
        sets.add(name, problem.sets[name])
    for name, table in fields.tables.items():
        if name in changed:
            data |= _table(name, table, problem.columns[name], sets, read_csv)
        elif name in problem.sets:
            sets.add(name, problem.sets[name])
    if sets.named != problem.sets:
        return None
    for name, given in fields.parameters.items():
        if name in changed:
            data[name] = read_parameter(given, f"parameters.{name}", sets)
    return replace(problem, parameters=data)


def _table(
    name: str, table: TableFields, used: dict[str, tuple[Expression, int]], sets: Sets, read_csv: ReadCsv
) -> dict[str, Array]:
    if table.csv is None:
        sheet = sheet_of(table.columns or {}, f"tables.{name}.columns")
    else:
        sheet = read_csv(table.csv, [*used, *table.index_columns], table.decimal, f"tables.{name}.csv")
    for column, (expression, at) in used.items():
        if sheet.header_for(column) is None:
            raise InvalidProblem([expression.fault(f"`{shorten(name)}` has {sheet.lacks(column)}", at)])
    return read_table(name, table, sheet, used, sets)


class _Checker:
    def __init__(self, fields: ProblemFields, limits: Limits, read_csv: ReadCsv) -> None:
        self.fields, self.limits, self.read_csv = fields, limits, read_csv
        self.faults: list[Fault] = []
        self.declared: dict[str, str] = {}
        self.constants: set[str] = {*fields.sets, *fields.parameters, *fields.tables}
        self.sets = Sets()
        self.columns: Columns = {name: {} for name in fields.tables}
        self.signatures = signatures(fields)
        callables = {name for name, arguments in self.signatures.values() if arguments is not None}
        if fields.time:
            callables |= {name for name, spec in fields.variables.items() if spec.of is not None}
            callables |= fields.definitions.keys() - FUNCTIONS.keys() - ALIASES.keys()
        self.callables = frozenset(callables)

    def report(self, *faults: Fault) -> None:
        self.faults += faults
        if len(self.faults) >= MAX_FAULTS:
            raise InvalidProblem(self.faults)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except InvalidProblem as error:
            self.report(*error.faults)

    def problem(self) -> ParsedProblem:
        fields = self.fields
        self.declare()
        time = self.time()
        definitions = self.definitions(time)
        variables = {name: self.variable(name, spec) for name, spec in fields.variables.items()}
        named = fields.constraints if isinstance(fields.constraints, dict) else None
        keys = [f".{name}" for name in named] if named else [f"[{k}]" for k in range(len(fields.constraints))]
        texts = fields.constraints if named is None else named.values()
        problem = ParsedProblem(
            tables=frozenset(fields.tables),
            variables=variables,
            definitions=definitions,
            constant_definitions=frozenset(self.constants.intersection(definitions)),
            objective=self.objective(),
            maximize=fields.maximize is not None,
            operator=self.operator(),
            constraints=[
                self.constraint(text, "constraints" + key) for key, text in zip(keys, texts, strict=True)
            ],
            constraint_names=None if named is None else list(named),
            report=self.wanted(),
            parameters=self.data(),  # last, when it is known which columns are used
            sets=self.sets.named,
            columns=self.columns,
            time=time,
        )
        if self.faults:
            raise InvalidProblem(self.faults)
        return problem

    def declare(self) -> None:
        if not self.fields.variables:
            self.report(Fault("variables", 'declare at least one variable, as in {"x": {}}'))
        for section in ("sets", "parameters", "tables", "time", "variables", "definitions"):
            for key in getattr(self.fields, section) or ():
                name = self.signatures[key][0] if section == "definitions" else key
                if not name:
                    self.report(Fault(section, "a name cannot be empty"))
                elif name in self.declared:
                    message = f"`{shorten(name)}` is also declared under `{self.declared[name]}`; rename one"
                    self.report(Fault(f"{section}.{name}", message))
                self.declared[name] = section

    def wanted(self) -> ReportFields:
        fields = self.fields
        columns = [f"{table}.{column}" for table, used in self.columns.items() for column in used]
        for part, kind, known in (
            ("values", "definition", {k: None for k, own in self.signatures.values() if own is None}),
            (
                "sensitivities",
                "parameter or column of the model",
                dict.fromkeys([*fields.parameters, *columns]),
            ),
        ):
            for name in getattr(fields.report, part):
                if name not in known:
                    self.report(
                        Fault(f"report.{part}", f"`{shorten(name)}` is no {kind}{suggestion(name, known)}")
                    )
        return fields.report

    def data(self) -> dict[str, Item]:
        fields, data = self.fields, dict[str, Item]()
        for name, members in fields.sets.items():
            with self.reporting():
                data[name] = set_array(self.sets.add(name, read_set(members, f"sets.{name}")))
        for name, table in fields.tables.items():
            with self.reporting():
                for column, (expression, at) in self.columns[name].items():
                    if (clash := f"{name}.{column}") in self.declared:
                        message = f"`{shorten(clash)}` is also a declared name"
                        raise InvalidProblem([expression.fault(message, at)])
                data |= _table(name, table, self.columns[name], self.sets, self.read_csv)
        for name, given in fields.parameters.items():
            with self.reporting():
                data[name] = read_parameter(given, f"parameters.{name}", self.sets)
        return data

    def expression(self, text: str, field: str, arguments: tuple[str, ...] | None = None) -> Expression:
        try:
            expression = parse(text, field, self.limits.max_depth, self.callables.difference(arguments or ()))
        except InvalidProblem as error:
            self.report(*error.faults)
            return Expression(field, text, syntax.Node(), [], [])
        if arguments is not None:
            outer = [use for use in expression.references if use.name not in arguments]
            expression = replace(expression, references=outer, arguments=arguments)
        for use in _first_uses_outside(expression, self.declared):
            self.report(expression.fault(self.unknown_name(use.name), use.at))
        for table, column, at in expression.columns:
            if table in self.columns and any(use.name == table for use in expression.references):
                self.columns[table].setdefault(column, (expression, at))
        return expression

    def unknown_name(self, name: str) -> str:
        if name in FUNCTIONS:
            return f"`{name}` is a function; write `{name}(...)`"
        if name == "e":
            return "unknown name `e`; write `exp(x)` for `e^x`"
        if name.lower() in ("inf", "infinity"):
            return "write `inf`, or leave that end out"
        if name in PREFIXES:
            return f"`{name}.` may stand only before a function, `pi`, `e` or `inf`"
        advice = "; declare it under `variables` or `parameters`, or bind it with `for`"
        return f"unknown name `{shorten(name)}`{suggestion(name, self.declared) or advice}"

    def time(self) -> Time | None:
        if not (given := self.fields.time):
            return None
        (name, ends), *others = given.items()
        if (
            others
            or not isinstance(ends, list)
            or [type(end) in (int, float, str) for end in ends] != [True] * 2
        ):
            self.report(Fault("time", 'expected one name with its two ends, such as {"t": [0, "T"]}'))
            return None
        if self.fields.operator is not None:
            self.report(
                Fault("operator", "an equilibrium has no `time`; write its conditions as constraints")
            )
        first, last = (self.expression(str(end), f"time.{name}[{k}]") for k, end in enumerate(ends))
        return Time(name, (first, last))

    def definitions(self, time: Time | None) -> dict[str, Expression]:
        parsed = {}
        for key, (name, arguments) in self.signatures.items():
            if arguments and len(set(arguments)) < len(arguments):
                self.report(Fault(f"definitions.{key}", "two of its arguments have the same name"))
            parsed[name] = self.expression(self.fields.definitions[key], f"definitions.{key}", arguments)
        needs = {name: [use.name for use in e.references if use.name in parsed] for name, e in parsed.items()}
        for name, expression in parsed.items():
            if isinstance(expression.tree, syntax.Family) and expression.arguments is None:  # a recurrence
                needs[name] = [other for other in needs[name] if other != name]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            message = f"the definitions form a cycle, {shorten(' → '.join(cycle), 200)}; "
            self.report(Fault(f"definitions.{cycle[0]}", message + _NO_CYCLE))
            return parsed
        for name in order:
            if all(
                use.name == name for use in _first_uses_outside(parsed[name], self.constants, self.declared)
            ):
                self.constants.add(name)
        depths: dict[str, int] = {}
        for name in order:
            if parsed[name].arguments is not None or (time and name not in self.constants):
                depths[name] = (
                    1 + parsed[name].depth + max((depths.get(each, 0) for each in needs[name]), default=0)
                )
                if depths[name] > self.limits.max_depth:
                    self.report(Fault(parsed[name].field, _TOO_DEEP.format(self.limits.max_depth)))
                    break
        early = {use.name for end in time.ends for use in end.references} if time else set()
        for name in reversed(order):
            early.update(needs[name] if name in early else ())
        return {name: parsed[name] for name in sorted(order, key=lambda name: name not in early)}

    def variable(self, name: str, spec: VariableFields) -> Variable:
        field, is_timed = f"variables.{name}", spec.of is not None
        if is_timed and spec.of not in (self.fields.time or ()):
            example = f'"time": {{"{shorten(spec.of or "t")}": [0, 1]}}'
            self.report(Fault(f"{field}.of", f"no `time` has this name; declare it, as in {example}"))
        if is_timed and spec.type != "continuous":
            self.report(
                Fault(
                    f"{field}.type", "a function of time is continuous; only other variables can be integers"
                )
            )
        return Variable(
            []
            if spec.over is None
            else [each for each in _as_list(spec.over) if self.is_set(each, f"{field}.over")],
            []
            if spec.shape is None
            else [self.setting(size, f"{field}.shape") for size in _as_list(spec.shape)],
            self.setting(spec.lower, f"{field}.lower"),
            self.setting(spec.upper, f"{field}.upper"),
            self.setting(spec.start, f"{field}.start", may_vary=is_timed),
            self.setting(spec.scale, f"{field}.scale"),
            spec.type,
            is_timed,
        )

    def is_set(self, name: object, field: str) -> bool:
        known = [*self.fields.sets, *(name for name, table in self.fields.tables.items() if table.index)]
        if name not in known:
            advice = "; name one from `sets` or a table with an `index`, and give plain sizes under `shape`"
            advice = suggestion(str(name), known) or advice
            self.report(Fault(field, f"`{shorten(str(name))}` is no set{advice}"))
        return name in known

    def setting(self, data: Any, field: str, *, may_vary: bool = False) -> Setting:
        if data is None or (type(data) is float and data == data):
            return data
        if isinstance(data, dict) and not field.endswith(".shape"):
            return data
        if isinstance(data, str):
            if data not in self.declared and (number := quoted_number(data)) is not None:
                return number
            expression = self.expression(data, field)
            for use in _first_uses_outside(expression, self.constants, self.declared):
                if use.name in self.declared and not may_vary:
                    message = f"`{shorten(use.name)}` varies, but only parameters may stand here; "
                    self.report(expression.fault(message + "state a moving bound as a constraint", use.at))
            return expression
        try:
            if isinstance(data, bool):
                raise InvalidProblem.at(field, "expected a number, not true or false")
            array = to_array(data, field, allow_null=True)
        except InvalidProblem as error:
            self.report(*error.faults)
            return None
        return array if array.ndim else float(array)

    def objective(self) -> Expression | None:
        given = [key for key in ("minimize", "maximize", "operator") if getattr(self.fields, key) is not None]
        if len(given) > 1:
            self.report(Fault(given[1], f"`{given[0]}` and `{given[1]}` exclude each other; keep one"))
        if not given or given[0] == "operator":
            return None
        expression = self.expression(getattr(self.fields, given[0]), given[0])
        if isinstance(expression.tree, syntax.Family):
            self.report(expression.fault("an objective is one number; write `sum(...)`", expression.tree.at))
        if isinstance(expression.tree, syntax.Compare):
            self.report(expression.fault("a comparison belongs under `constraints`", expression.tree.at))
        return expression

    def operator(self) -> dict[str, Expression] | None:
        texts, variables = self.fields.operator, self.fields.variables
        if texts is None:
            return None
        for name in texts:
            if name not in variables:
                message = f"`{shorten(name)}` is no variable{suggestion(name, variables)}"
                self.report(Fault(f"operator.{name}", message))
        for name in variables:
            if name not in texts:
                self.report(Fault("operator", f"the component for `{shorten(name)}` is missing"))
        return {name: self.expression(texts[name], f"operator.{name}") for name in variables if name in texts}

    def constraint(self, text: str, field: str) -> Expression:
        expression = self.expression(text, field)
        tree = expression.tree
        relation = tree.item if isinstance(tree, syntax.Family) else tree
        if isinstance(relation, syntax.Compare) or complements.is_pair(relation):
            faults = (_relation_fault(each.operators) for each in complements.as_comparisons(relation))
            if message := next(filter(None, faults), None) or self.pair_fault(relation):
                self.report(expression.fault(message, relation.at))
        elif isinstance(relation, syntax.Logic | syntax.Conditional | syntax.Not):
            message = "a constraint is one comparison; split an `and` in two, and put an `if` after a `for`"
            self.report(expression.fault(message + " or inside brackets on one side", 0))
        elif type(relation) is not syntax.Node:  # a text that did not parse is reported already
            self.report(expression.fault("a constraint needs a comparison: `<=`, `>=` or `==`", 0))
        return expression

    def pair_fault(self, relation: syntax.Node) -> str | None:
        if not complements.is_pair(relation):
            return None
        if self.fields.operator is not None:
            return "`complements` cannot go with an `operator`; write its components as pairs too"
        return None if complements.has_known_form(relation) else complements.FORMS


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _relation_fault(operators: list[str]) -> str | None:
    for operator in operators:
        if operator in ("<", ">"):
            return (
                f"a strict `{operator}` has no solution on its boundary; write `{operator}=`, "
                "with a margin if needed"
            )
        if operator == "!=":
            return "`!=` cannot be a constraint; choose the side that you want, `<=` or `>=`"
    if len(operators) > 1 and operators not in (["<=", "<="], [">=", ">="]):
        return "a chain must be `lo <= a <= hi` or `hi >= a >= lo`; split this one into separate constraints"
    return None


def _first_uses_outside(
    expression: Expression, known: Container[str], hiding: Container[str] = ()
) -> list[syntax.Name | syntax.Index]:
    """The first use of each name that is neither known nor built in, as π is."""
    found: dict[str, syntax.Name | syntax.Index] = {}
    for use in expression.references:
        if use.name not in known and (use.name not in BUILT_IN or use.name in hiding):
            found.setdefault(use.name, use)
    return list(found.values())
