"""Straight-line code over lanes, and its derivative in reverse mode, both as source text."""

from collections.abc import Mapping, Sequence


class NoAdjoint(Exception):
    """The model uses something that has no derivative here. Finite differences still serve."""


# An operation's code, and its derivative by each argument. {g} is the derivative by its value {v}.
_RULES: dict[str, tuple[str, ...]] = {
    "+": ("{0} + {1}", "{g}", "{g}"),
    "-": ("{0} - {1}", "{g}", "(0.0 - {g})"),
    "*": ("{0} * {1}", "{g} * {1}", "{g} * {0}"),
    "inverse": ("1.0 / {0}", "(0.0 - {g} * {v} * {v})"),
    "neg": ("0.0 - {0}", "(0.0 - {g})"),
    "^": (
        "power({0}, {1})",
        "{g} * {1} * power(larger({0}, 1e-300), {1} - 1.0)",
        "{g} * {v} * log(larger({0}, 1e-300))",
    ),
    "exp": ("exp({0})", "{g} * {v}"),
    "log": ("log({0})", "{g} / {0}"),
    "sqrt": ("sqrt({0})", "{g} * 0.5 / larger({v}, 1e-150)"),
    "sin": ("sin({0})", "{g} * cos({0})"),
    "cos": ("cos({0})", "(0.0 - {g} * sin({0}))"),
    "tanh": ("1.0 - 2.0 / (exp(2.0 * {0}) + 1.0)", "{g} * (1.0 - {v} * {v})"),
    "atan": ("atan({0})", "{g} / (1.0 + {0} * {0})"),
    "abs": ("magnitude({0})", "{g} * (2.0 * step({0}) - 1.0)"),
    "min": ("smaller({0}, {1})", "{g} * step({1} - {0})", "{g} * (1.0 - step({1} - {0}))"),
    "max": ("larger({0}, {1})", "{g} * step({0} - {1})", "{g} * (1.0 - step({0} - {1}))"),
    "mod": ("{0} - {1} * floor({0} / {1})", "{g}", "(0.0 - {g} * floor({0} / {1}))"),
    # These jump. A derivative of 0 misses what moving the jump does, so callers check.
    "floor": ("floor({0})", ""),
    "step": ("step({0})", ""),
    "<": ("below({0}, {1})", "", ""),
    ">": ("below({1}, {0})", "", ""),
    "<=": ("at_most({0}, {1})", "", ""),
    ">=": ("at_most({1}, {0})", "", ""),
    "==": ("equal({0}, {1})", "", ""),
    "!=": ("1.0 - equal({0}, {1})", "", ""),
    "if": (
        "only_if({0}, {1}) + only_if(equal({0}, 0.0), {2})",
        "",
        "only_if({0}, {g})",
        "only_if(equal({0}, 0.0), {g})",
    ),
}


class Code:
    """Each distinct piece of arithmetic is one variable. Leaves are filled in when written."""

    def __init__(self) -> None:
        self._variables: dict[tuple[str, ...], str] = {}

    def leaf(self, key: str) -> str:
        return self._variable("leaf", key)

    def number(self, value: float) -> str:
        return self._variable("number", repr(float(value)))

    def apply(self, operation: str, *arguments: str) -> str:
        if operation == "/":
            return self.apply("*", arguments[0], self.apply("inverse", arguments[1]))
        if len(_RULES.get(operation, ())) != len(arguments) + 1:
            raise NoAdjoint(f"it uses {operation}")
        return self._variable(operation, *arguments)

    def total(self, terms: Sequence[str]) -> str:
        result = terms[0] if terms else self.number(0.0)
        for term in terms[1:]:
            result = self.apply("+", result, term)
        return result

    def leaves(self, results: Sequence[str]) -> list[str]:
        return [key[1] for key in self._behind(results) if key[0] == "leaf"]

    def forward(self, results: Sequence[str], places: Mapping[str, str]) -> list[str]:
        """The lines that work out `results`, reading each leaf from its place."""
        lines = []
        for (operation, *arguments), variable in self._behind(results).items():
            if operation == "leaf":
                code = places[arguments[0]]
            elif operation == "number":
                code = f"spread_part({arguments[0]})"
            else:
                code = _RULES[operation][0].format(*arguments)
            lines.append(f"{variable} = {code}")
        return lines

    def backward(
        self, seeds: Sequence[tuple[str, str]], wanted: Sequence[str]
    ) -> tuple[list[str], dict[str, str]]:
        """Lines that follow `forward`'s, and the variable of the derivative by each wanted leaf.

        A seed is a variable, and the place of the derivative with respect to it.
        """
        behind = self._behind([variable for variable, _ in seeds])
        active = {behind[key] for leaf in wanted if (key := ("leaf", leaf)) in behind}
        for (operation, *arguments), variable in behind.items():
            if operation in _RULES and active.intersection(arguments):
                active.add(variable)
        terms: dict[str, list[str]] = {}
        for variable, place in seeds:
            terms.setdefault(variable, []).append(place)
        lines, found = [], {}
        for (operation, *arguments), variable in reversed(behind.items()):
            if variable not in active or variable not in terms:
                continue
            first, *others = terms[variable]
            lines += [f"d{variable} = {first}", *(f"d{variable} += {term}" for term in others)]
            if operation == "leaf":
                found[arguments[0]] = f"d{variable}"
                continue
            for argument, rule in zip(arguments, _RULES[operation][1:], strict=True):
                if rule:
                    term = rule.format(*arguments, g=f"d{variable}", v=variable)
                    terms.setdefault(argument, []).append(term)
        return lines, found

    def _variable(self, *key: str) -> str:
        return self._variables.setdefault(key, f"v{len(self._variables)}")

    def _behind(self, results: Sequence[str]) -> dict[tuple[str, ...], str]:
        needed = set(results)
        for key, variable in reversed(self._variables.items()):
            if variable in needed and key[0] in _RULES:
                needed.update(key[1:])
        return {key: variable for key, variable in self._variables.items() if variable in needed}
