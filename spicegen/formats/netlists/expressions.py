"""SPICE numbers and `.param` expressions. They are parsed here, and never handed to `eval`."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

MAX_OPERATIONS = 2_000_000
_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "r": 0, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_NUMBER = r"(\d+\.?\d*|\.\d+)(?:e([+-]?\d{1,3}))?(mil|meg|[tgkrmuµμnpf])?(\d*)[a-zωΩ]*"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<name>[a-z_][\w.]*)|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S))")
_CONSTANTS = {"pi": math.pi, "e": math.e, "temp": 27.0}
_CLOSING = {"(": ")", "{": "}", "'": "'"}
_UNARY: dict[str, Callable[[float], float]] = {"-": operator.neg, "+": operator.pos, "!": operator.not_}
_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    **dict.fromkeys(("||", "|"), (1, lambda a, b: bool(a or b))),
    **dict.fromkeys(("&&", "&"), (2, lambda a, b: bool(a and b))),
    **{"==": (3, operator.eq), "!=": (3, operator.ne), "<": (3, operator.lt), ">": (3, operator.gt)},
    **{"<=": (3, operator.le), ">=": (3, operator.ge), "+": (4, operator.add), "-": (4, operator.sub)},
    **{
        "*": (5, operator.mul),
        "/": (5, operator.truediv),
        "%": (5, math.fmod),
        "**": (7, math.pow),
        "^": (7, math.pow),
    },
}
_MATH = "sqrt exp sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh floor ceil log10 log pow hypot"
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _MATH.split()},
    **{"abs": abs, "min": min, "max": max, "ln": math.log, "int": math.trunc},
    **dict.fromkeys(("round", "nint"), lambda x: math.floor(x + 0.5)),
    "sgn": lambda x: (x > 0) - (x < 0),
    "pwr": lambda x, y: math.pow(abs(x), y),
    # With three arguments `limit` clamps; with two it is ngspice's random choice of sign.
    "limit": lambda x, low, high=None: x if high is None else sorted((x, low, high))[1],
    # Random functions stand at their nominal values. LTspice's gauss(sigma) is 0; ngspice's has the nominal first.
    **dict.fromkeys(("mc", "unif", "aunif", "agauss"), lambda nominal, *_: nominal),
    "gauss": lambda first, *rest: first if rest else 0.0,
    "flat": lambda _: 0.0,
}

Term = Callable[["Scope"], float]


class ExpressionError(ValueError):
    """The caller adds the file and the line."""


def _number(text: str) -> float:
    match = re.fullmatch(_NUMBER, text)
    assert match
    digits, exponent, scale, fraction = match.groups()
    if fraction and (not scale or exponent or "." in digits):
        raise ExpressionError(f"cannot read the number {text!r}")
    value = Decimal(f"{digits}.{fraction}" if fraction else digits).scaleb(int(exponent or 0))  # 4k7 is 4.7k
    return float(value) * 25.4e-6 if scale == "mil" else float(value.scaleb(_SCALES.get(scale, 0)))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(str(match.lastgroup), match[0].strip()) for match in _TOKEN.finditer(text.lower())][::-1]

    def accept(self, sign: str) -> bool:
        return bool(self.tokens and self.tokens[-1][1] == sign and self.tokens.pop())

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            raise ExpressionError(f"{sign!r} is missing in {self.text[:60]!r}")

    def whole(self) -> Term:
        term = self.choice()
        if self.tokens:
            raise ExpressionError(f"unexpected {self.tokens[-1][1]!r} in {self.text[:60]!r}")
        return term

    def choice(self) -> Term:
        condition = self.binary(1)
        if not self.accept("?"):
            return condition
        yes = self.choice()
        self.expect(":")
        return _branch(condition, yes, self.choice())

    def binary(self, least: int) -> Term:
        left = self.operand()
        while self.tokens and (found := _BINARY.get(self.tokens[-1][1])) and found[0] >= least:
            self.tokens.pop()
            left = _apply(found[1], [left, self.binary(found[0] + (found[0] < 7))])
        return left

    def operand(self) -> Term:
        kind, word = self.tokens.pop() if self.tokens else ("sign", "the end")
        if kind == "number":
            value = _number(word)
            return lambda _: value
        if word in _UNARY:
            return _apply(_UNARY[word], [self.binary(6)])
        if word in _CLOSING:
            inner = self.choice()
            self.expect(_CLOSING[word])
            return inner
        if kind != "name":
            raise ExpressionError(f"a value is missing before {word} in {self.text[:60]!r}")
        if not self.accept("("):
            return lambda scope: scope.value(word)
        arguments: list[Term] = []
        while not self.accept(")"):
            if arguments:
                self.expect(",")
            arguments.append(self.choice())
        if word in ("if", "ternary_fcn") and len(arguments) == 3:
            return _branch(*arguments)
        return lambda scope: scope.call(word, [argument(scope) for argument in arguments])


def _apply(function: Callable[..., float], terms: list[Term]) -> Term:
    return lambda scope: float(function(*(term(scope) for term in terms)))


def _branch(condition: Term, yes: Term, no: Term) -> Term:
    return lambda scope: yes(scope) if condition(scope) else no(scope)


@dataclass
class Scope:
    """Parameters, as text until they are first needed, so that their order in the deck does not matter."""

    definitions: dict[str, str | float]
    functions: Mapping[str, tuple[list[str], str]] = field(default_factory=dict)
    parent: "Scope | None" = None
    _open: set[str] = field(default_factory=set)
    _work: list[int] = field(default_factory=lambda: [0])

    def child(self, definitions: Mapping[str, str | float], functions: Mapping[str, tuple[list[str], str]]) -> "Scope":
        return Scope(dict(definitions), {**self.functions, **functions}, self, set(), self._work)

    def evaluate(self, text: str) -> float:
        self._work[0] += 10 + len(text)
        if self._work[0] > MAX_OPERATIONS:
            raise ExpressionError("the deck's expressions are past the limit of work for one circuit")
        try:
            value = _Parser(text).whole()(self)
        except ExpressionError:
            raise
        except RecursionError:
            raise ExpressionError(f"{text[:60]!r} is nested too deeply") from None
        except (ArithmeticError, ValueError, TypeError) as error:
            raise ExpressionError(f"{text[:60]!r} cannot be calculated ({error})") from None
        if not math.isfinite(value):
            raise ExpressionError(f"{text[:60]!r} is not a finite number")
        return value

    def value(self, name: str) -> float:
        if name not in self.definitions or (name in self._open and self.parent):
            if self.parent:
                return self.parent.value(name)
            if name not in _CONSTANTS:
                raise ExpressionError(f"{name} is not a number or a .param")
            return _CONSTANTS[name]
        if name in self._open:
            raise ExpressionError(f".param {name} depends on itself")
        if isinstance(definition := self.definitions[name], str):
            self._open.add(name)
            try:
                definition = self.definitions[name] = self.evaluate(definition)
            finally:
                self._open.discard(name)
        return definition

    def call(self, name: str, arguments: list[float]) -> float:
        if name in self.functions:
            names, body = self.functions[name]
            return self.child(dict(zip(names, arguments, strict=True)), {}).evaluate(body)
        if name not in _FUNCTIONS:
            raise ExpressionError(f"the function {name}() is not known")
        return float(_FUNCTIONS[name](*arguments))
