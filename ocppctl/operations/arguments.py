"""Parameters, declared once for the command line, the shell's completion, the TUI's forms and the console.

    class UnlockArgs(Arguments):
        connector = option(CONNECTOR, "The connector to unlock.", "1")

`UnlockArgs.connector` is the parameter, and `UnlockArgs.parse({}).connector` is its value, an `int`.

Parsing is repeatable: a front end parses what was typed, and the console parses the result again, so
both a person's text and a script's JSON are checked the same way.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar, overload

from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.operations.params import FLAG, ParamType
from ocppctl.values import nearest

T = TypeVar("T")


class Param(Generic[T]):
    """The option is `--name` with hyphens. `default` is written as a person would type it."""

    def __init__(
        self,
        kind: ParamType[Any],
        help: str,
        default: str | None = None,
        *,
        positional: bool = False,
        required: bool = False,
        many: bool = False,
        short: str | None = None,
    ) -> None:
        self.name = ""
        self.kind, self.help, self.default, self.short = kind, help, default, short
        self.positional, self.required, self.many = positional, required, many

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, instance: "Arguments", owner: type) -> T: ...
    @overload
    def __get__(self, instance: object, owner: type) -> Self: ...
    def __get__(self, instance: object, owner: type) -> Any:
        return vars(instance)[self.name] if isinstance(instance, Arguments) else self

    def named(self, name: str) -> Self:
        """For a parameter that is not declared in a class."""
        self.name = name
        return self

    @property
    def label(self) -> str:
        return self.name.upper() if self.positional else "--" + self.name.replace("_", "-")

    def parse(self, value: Any) -> Any:
        """The JSON value for what was typed. Absent gives the default, False for a flag, [] for many."""
        if value is None or (self.many and value in ([], ())):
            if self.required:
                raise InputError(f"{self.label} is missing.", self.help)
            if self.default is None:
                return [] if self.many else False if self.kind is FLAG else None
            value = self.default
        try:
            if self.many:
                return [
                    self.kind.parse(each) for each in (value if isinstance(value, list | tuple) else [value])
                ]
            return self.kind.parse(value)
        except InputError as error:
            raise InputError(f"{self.label}: {error.message}", error.hint, code=error.code) from None


def flag(help: str, *, short: str | None = None) -> Param[bool]:
    return Param(FLAG, help, short=short)


@overload
def option(kind: ParamType[T], help: str, *, short: str | None = None) -> Param[T | None]: ...
@overload
def option(kind: ParamType[T], help: str, default: str, *, short: str | None = None) -> Param[T]: ...
@overload
def option(kind: ParamType[T], help: str, *, required: Literal[True]) -> Param[T]: ...
@overload
def option(
    kind: ParamType[T], help: str, *, many: Literal[True], short: str | None = None
) -> Param[list[T]]: ...
def option(
    kind: ParamType[Any],
    help: str,
    default: str | None = None,
    *,
    required: bool = False,
    many: bool = False,
    short: str | None = None,
) -> Param[Any]:
    return Param(kind, help, default, required=required, many=many, short=short)


@overload
def argument(kind: ParamType[T], help: str, default: str | None = None) -> Param[T]: ...
@overload
def argument(kind: ParamType[T], help: str, *, optional: Literal[True]) -> Param[T | None]: ...
@overload
def argument(
    kind: ParamType[T], help: str, default: str | None = None, *, optional: bool = False, many: Literal[True]
) -> Param[list[T]]: ...
def argument(
    kind: ParamType[Any], help: str, default: str | None = None, *, optional: bool = False, many: bool = False
) -> Param[Any]:
    return Param(kind, help, default, positional=True, required=not optional and default is None, many=many)


class Arguments:
    """The parsed values of the parameters that a subclass declares.

    `params` has the positional parameters and then the options, each with a class's own before its bases'.
    """

    params: ClassVar[tuple[Param[Any], ...]] = ()

    def __init_subclass__(cls) -> None:
        found: dict[str, Param[Any]] = {}
        for base in cls.__mro__:
            for name, value in vars(base).items():
                if isinstance(value, Param):
                    found.setdefault(name, value)
        cls.params = tuple(sorted(found.values(), key=lambda param: not param.positional))

    @classmethod
    def extended(cls, *params: Param[Any]) -> type[Self]:
        """A subclass that has `params` first, for parameters that are known only at run time."""
        return type(cls.__name__, (cls,), {param.name: param for param in params})

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        return cls.from_parsed(parse_all(cls.params, given))

    @classmethod
    def from_parsed(cls, values: Mapping[str, Any]) -> Self:
        """Take this class's values from a mapping that `parse_all` returned."""
        args = cls()
        vars(args).update({param.name: values[param.name] for param in cls.params})
        return args

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))

    def given(self, *params: Param[Any]) -> list[str]:
        """The labels of those of `params` that have a value."""
        values = vars(self)
        return [
            param.label
            for param in params
            if values[param.name] is not False and values[param.name] not in (None, [])
        ]

    def at_most_one(self, *params: Param[Any]) -> None:
        """Refuse parameters that exclude each other."""
        if len(given := self.given(*params)) > 1:
            raise InputError(f"{' and '.join(given)} cannot be used together.", "Give one of them.")


def parse_all(params: Sequence[Param[Any]], given: Mapping[str, Any]) -> dict[str, Any]:
    names = [param.name for param in params]
    for name in given.keys() - names:
        guess = nearest(name, names)
        raise InputError(f"There is no parameter '{name}'.", f"Did you mean {guess}?" if guess else None)
    return {param.name: param.parse(given.get(param.name)) for param in params}


def explain_all(
    params: Sequence[Param[Any]], typed: Mapping[str, Any], parsed: Mapping[str, Any]
) -> list[str]:
    """Notes that tell the person how times and other doubtful texts were read."""
    notes = []
    for param in params:
        given = typed.get(param.name)
        if param.kind.explain is None or not given:
            continue
        pairs = zip(given, parsed[param.name], strict=True) if param.many else [(given, parsed[param.name])]
        for each, value in pairs:
            if meaning := param.kind.explain(str(each), value):
                notes.append(f"{param.label}: '{safe(each)}' was read as {meaning}")
    return notes
