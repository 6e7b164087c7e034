"""An option is declared once, as a field. The command line and Python's keywords come from that."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache, partial
from inspect import Parameter, Signature
from numbers import Integral
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar, dataclass_transform, get_args

from regdiag.core.wording import either
from regdiag.errors import OptionError

Given = TypeVar("Given")
Value = TypeVar("Value")
Part = TypeVar("Part", bound="Options")


@dataclass(eq=False, repr=False)
class Parsed(Generic[Given, Value]):
    """A field that is set to what a user may give, and read as that value checked and parsed."""

    # Empty for a flag.
    metavar: str
    help: str
    # Takes a value, even one that it has parsed before, and the option's flag for its messages.
    parse: Callable[[Any, str], Any] = lambda value, _: value
    default: Any = None
    # What the command line makes of the text: a type, or a tuple of choices.
    kind: type | tuple[str, ...] = str
    repeatable: bool = False
    # Whether several values may be written as one, with commas.
    commas: bool = False
    # These two follow from the field's name and class, unless they are given.
    flags: Sequence[str] = ()
    section: str = ""
    # What Python's None stands for, if not for the default.
    none: Any = None

    def __set_name__(self, owner: type["Options"], name: str) -> None:
        self.name, self.section = name, self.section or owner.section
        self.flags = self.flags or [f"--{name.replace('_', '-')}"]

    def __get__(self, instance: object, owner: type) -> Value:
        value: Value = self.default if instance is None else vars(instance)[self.name]
        return value

    def __set__(self, instance: object, given: Given | None) -> None:
        value = self.none if given is None else given
        unset = value is None or value is self.default
        vars(instance)[self.name] = self.default if unset else self.parse(value, self.flags[-1])


Option: TypeAlias = Parsed[Value, Value]
Names: TypeAlias = Parsed[str | Iterable[str], tuple[str, ...]]
Declared: TypeAlias = Parsed[Any, Any]


def _parameter(field: Field[Any]) -> Parameter:
    kind = Parameter.KEYWORD_ONLY if field.kw_only else Parameter.POSITIONAL_OR_KEYWORD
    if field.default is MISSING:
        return Parameter(field.name, kind, annotation=field.type)
    return Parameter(field.name, kind, default=field.default, annotation=get_args(field.type)[0])


@dataclass_transform(kw_only_default=True, eq_default=False)
class Options:
    """A set of options, checked when it is made. Each subclass is a dataclass."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    # Of the help.
    section: ClassVar[str] = ""

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        # Compiling an __init__ for every command would slow the start of each.
        dataclass(cls, init=False, kw_only=kw_only, eq=False, repr=False)

    def __init__(self, *arguments: object, **given: object) -> None:
        bound = self.signature().bind(*arguments, **given)
        bound.apply_defaults()
        for name, value in bound.arguments.items():
            setattr(self, name, value)
        for part in type(self).__mro__[::-1]:
            if "validate" in vars(part):
                vars(part)["validate"](self)

    def validate(self) -> None:
        """Refuse options that contradict each other. That of every base class is called too."""

    @classmethod
    @cache
    def signature(cls, without: frozenset[str] = frozenset()) -> Signature:
        """The options as Python's parameters, `without` some."""
        wanted = [_parameter(field) for field in fields(cls) if field.name not in without]
        return Signature(sorted(wanted, key=lambda parameter: parameter.kind))

    @classmethod
    def declared(cls) -> dict[str, Declared]:
        """Each option's declaration by its name, those of the base classes included."""
        found = {name: value for base in cls.__mro__[::-1] for name, value in vars(base).items()}
        return {f.name: found[f.name] for f in fields(cls) if isinstance(found.get(f.name), Parsed)}

    def part(self, kind: type[Part], **changes: object) -> Part:
        """Those of these options that a base class declares."""
        return kind(**{name: getattr(self, name) for name in kind.declared()} | changes)


def flag(help: str, **settings: Any) -> Declared:
    """Declare an option that takes no value."""
    return Parsed("", help, lambda value, _: bool(value), default=False, **settings)


def checked(
    metavar: str, help: str, takes: str, valid: Callable[[Any], bool], **settings: Any
) -> Declared:
    """Declare an option whose value must be `valid`. The refusal says what it `takes`."""

    def parse(value: object, option: str) -> object:
        if not valid(value):
            raise OptionError(f"{option} takes {takes}.")
        return value

    return Parsed(metavar, help, parse, **settings)


number = partial(checked, kind=float)


def positive(metavar: str, help: str, takes: str, default: float) -> Declared:
    """An option that takes a finite number above 0."""
    return number(metavar, help, takes, lambda value: 0 < value < math.inf, default=default)


def one_of(choices: Sequence[str], value: str, option: str) -> str:
    """The value if it is among the choices, and else an error that lists them."""
    if value not in choices:
        raise OptionError(f"{option} takes {either(choices)}.")
    return value


def choice(metavar: str, help: str, choices: Sequence[str], **settings: Any) -> Declared:
    """Declare an option that takes one of some words."""
    return Parsed(metavar, help, partial(one_of, choices), **settings)


def whole(metavar: str, help: str, least: int, most: float = math.inf, **settings: Any) -> Declared:
    """Declare an option that takes a whole number from `least` to `most`."""

    def valid(value: object) -> bool:
        return isinstance(value, Integral) and least <= int(value) <= most

    takes = f"a whole number from {least}" + f" to {most}" * (most < math.inf)
    return checked(metavar, help, takes, valid, kind=int, **settings)


def names(metavar: str, help: str, **settings: Any) -> Declared:
    """Declare a repeatable option, which is read as a tuple of texts."""
    settings.setdefault("parse", lambda value, _: as_texts(value))
    return Parsed(metavar, help, default=(), repeatable=True, **settings)


def one_name(value: object, option: str) -> str:
    """A name as text. A column's values in its place are refused."""
    if not isinstance(value, Hashable):
        raise OptionError(
            f"{option.lstrip('-')} takes a name, not values. Add them to the table as a column."
        )
    return str(value)


def as_texts(value: object) -> tuple[str, ...]:
    """One name or number, or several, as a tuple of texts."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(str, value))
    return (str(value),)
