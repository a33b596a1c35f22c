"""A whole study, checked: its models, outputs, methods and sizes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._common.arguments import as_list, one_of, whole_number
from .._common.errors import InputError, unknown
from .._solver import MOST_DAYS
from .layers import Stack, read_stacks
from .methods import METHODS, Method, Sobol
from .outputs import Output, default_outputs
from .subject import Fitted, Subject, build_subject

DAYS = 365
MOST_SAMPLES = 2**30  # the length of SciPy's Sobol sequence
MOST_SERIES_STEPS = 366
# Every run of a series is kept, so Sobol's default is smaller where there is one.
SOBOL_SIZE_WITH_SERIES = 1024

# Given a saved result and a location, its fits. Reading results belongs to a higher layer.
OpenFits = Callable[[Any, str | None], list[Fitted]]


@dataclass(frozen=True)
class Design:
    title: str
    subjects: tuple[Subject, ...]
    outputs: tuple[Output, ...]
    sizes: Mapping[str, int]  # by method, as asked for
    days: int
    every: int
    second_order: bool
    seed: int

    @property
    def scalars(self) -> list[Output]:
        return [output for output in self.outputs if output.statistic != "series"]

    @property
    def series(self) -> list[Output]:
        return [output for output in self.outputs if output.statistic == "series"]

    @property
    def series_days(self) -> np.ndarray:
        return np.append(np.arange(0, self.days, self.every), self.days)

    def methods_for(self, subject: Subject) -> list[Method]:
        return [
            Sobol(subject.factors, 1 << (size - 1).bit_length(), self.second_order)
            if name == Sobol.name
            else METHODS[name](subject.factors, size)
            for name, size in self.sizes.items()
        ]

    def as_settings(self) -> dict[str, Any]:
        """The arguments of `load_design` that give this design again, without any file."""
        return {
            "design": {"title": self.title, "model": [each.as_table() for each in self.subjects]},
            "method": list(self.sizes),
            "output": [output.label for output in self.outputs],
            "samples": dict(self.sizes),
            "days": self.days,
            "every": self.every,
            "second_order": self.second_order,
            "by_role": False,  # roles have already become groups
            "seed": self.seed,
        }


def load_design(design: Any, open_fits: OpenFits | None = None, **flags: Any) -> Design:
    """A design from names, paths, models or tables. `flags` are keys that override the files'."""
    stacks = read_stacks(design, flags)
    members = [member for stack in stacks for member in _members(stack, open_fits)]
    study = _shared_by(stacks, several=len(members) > 1)
    by_role = len(members) > 1 if study["by_role"] is None else study["by_role"]
    subjects = tuple(
        build_subject(stack, fitted.model if fitted else stack.model, fitted, by_role)  # type: ignore[arg-type]
        for stack, fitted in members
    )
    names = [subject.name for subject in subjects]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two models are named '{name}'. Give one another `name` in its file.")

    outputs = _outputs(study, subjects)
    days = max(_days(stack, fitted) for stack, fitted in members)
    weeks = -(-days // (7 * MOST_SERIES_STEPS))
    loaded = Design(
        title=study["title"],
        subjects=subjects,
        outputs=outputs,
        sizes=_sizes(study, any(output.statistic == "series" for output in outputs)),
        days=days,
        every=_whole(study, "every", 1 if days <= MOST_SERIES_STEPS else 7 * weeks, 1, MOST_DAYS),
        second_order=bool(study["second_order"]),
        seed=_whole(study, "seed", 0),
    )
    _check_sizes(loaded, study)
    return loaded


def _members(stack: Stack, open_fits: OpenFits | None) -> list[tuple[Stack, Fitted | None]]:
    source, layer = stack["fit"], stack.layer_of("fit")
    if source is None or open_fits is None:
        with stack.layer_of("location").blamed("location"):
            if stack["location"] is not None:
                raise InputError("A location picks one of the fits in a saved result. Give a fit.")
        return [(stack, None)]
    with layer.blamed("fit"):
        if isinstance(source, str):
            source = (layer.folder or Path()) / Path(source).expanduser()
        fits = {fitted.model.name: fitted for fitted in open_fits(source, stack["location"])}
        if stack.model and stack.model.name not in fits:
            raise unknown("fitted model", stack.model.name, fits)
    wanted = [fits[stack.model.name]] if stack.model else fits.values()
    return [(stack, fitted) for fitted in wanted]


def _shared_by(stacks: list[Stack], several: bool) -> Stack:
    """The layers that speak for the whole study, and not for one model of several."""
    if not several:
        return stacks[0]
    common = zip(*(stack.layers for stack in stacks), strict=False)
    return Stack(tuple(layers[0] for layers in common if all(x is layers[0] for x in layers)))


def _whole(stack: Stack, key: str, default: int, least: int = 0, most: float = np.inf) -> int:
    with stack.layer_of(key).blamed(key):
        return default if stack[key] is None else whole_number(stack[key], key, least, most)


def _days(stack: Stack, fitted: Fitted | None) -> int:
    if fitted and stack.depth_of("days") > stack.depth_of("fit"):
        return fitted.days
    return _whole(stack, "days", fitted.days if fitted else DAYS, least=1, most=MOST_DAYS)


def _outputs(study: Stack, subjects: tuple[Subject, ...]) -> tuple[Output, ...]:
    models = [subject.model for subject in subjects]
    with study.layer_of("output").blamed("output"):
        texts = default_outputs(models) if study["output"] is None else as_list(study["output"])
        if not texts:
            raise InputError("The list of outputs is empty.")
        return tuple(dict.fromkeys(Output.parse(text, model) for text in texts for model in models))


def _sizes(study: Stack, with_series: bool) -> dict[str, int]:
    with study.layer_of("method").blamed("method"):
        asked = ["prcc"] if study["method"] is None else as_list(study["method"])
        names = [one_of(str(name).lower(), list(METHODS), "method") for name in asked]
        if not names:
            raise InputError("The list of methods is empty.")
    with study.layer_of("second_order").blamed("second_order"):
        wasted = study.depth_of("second_order") <= study.depth_of("method")
        if study["second_order"] and Sobol.name not in names and wasted:
            raise InputError("Second-order indices are Sobol's. Add sobol to the methods.")
    sizes = {name: METHODS[name].default_size for name in names}
    if with_series and Sobol.name in sizes:
        sizes[Sobol.name] = SOBOL_SIZE_WITH_SERIES
    samples = study["samples"]
    if not isinstance(samples, Mapping):
        samples = {} if samples is None else dict.fromkeys(names, samples)
    for name, size in samples.items():
        with study.layer_of("samples").blamed("samples", name):
            if one_of(name, list(METHODS), "method") in sizes and not METHODS[name].local:
                sizes[name] = whole_number(size, "samples", 1, MOST_SAMPLES)
    return sizes


def _check_sizes(design: Design, study: Stack) -> None:
    for subject in design.subjects:
        for method in design.methods_for(subject):
            if method.size < method.least_size:
                with study.layer_of("samples").blamed("samples", method.name):
                    raise InputError(
                        f"Too few samples: {method.title} on the {len(subject.factors.varied):,} "
                        f"parameters of {subject.name} needs at least {method.least_size:,} "
                        f"{method.size_unit}, not {design.sizes[method.name]:,}."
                    )
