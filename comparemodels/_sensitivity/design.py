"""A whole study, checked: its models, outputs, methods and sizes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._calibration.fit_records import fit_from_record
from .._calibration.fitted import Fit
from .._common.arguments import as_list, one_of, whole_number
from .._common.errors import InputError, unknown
from .._models import Model
from .._scenarios import cut_in_transmission, with_inputs
from .._solver import MOST_DAYS
from .experiment import Experiment, on_draws, on_ranges
from .layers import Stack, read_stacks
from .methods import METHODS, Method, Sobol
from .outputs import Output, default_outputs

DAYS = 365
MOST_SAMPLES = 2**30  # the length of SciPy's Sobol sequence
MOST_SERIES_STEPS = 366
# Every run of a series is kept, so Sobol's default is smaller where there is one.
SOBOL_SIZE_WITH_SERIES = 1024

# Given a saved result and a location, its fits. Reading results belongs to a higher layer.
OpenFits = Callable[[Any, str | None], list[Fit]]


@dataclass(frozen=True)
class Design:
    title: str
    experiments: tuple[Experiment, ...]
    outputs: tuple[Output, ...]
    sizes: Mapping[str, int]  # by method, as asked for
    days: int
    every: int
    second_order: bool
    seed: int
    cut: Mapping[str, Any]  # the keys `cut`, `date` and `only`, if anything is averted

    @property
    def scalars(self) -> list[Output]:
        return [output for output in self.outputs if output.statistic != "series"]

    @property
    def series(self) -> list[Output]:
        return [output for output in self.outputs if output.statistic == "series"]

    @property
    def series_days(self) -> np.ndarray:
        return np.append(np.arange(0, self.days, self.every), self.days)

    def methods_for(self, experiment: Experiment) -> list[Method]:
        return [
            Sobol(experiment.factors, 1 << (size - 1).bit_length(), self.second_order)
            if name == Sobol.name
            else METHODS[name](experiment.factors, len(experiment.fit.draws or ()) or size)
            for name, size in self.sizes.items()
        ]

    def as_settings(self) -> dict[str, Any]:
        """The arguments of `load_design` that give this design again, without any file."""
        return {
            "design": {
                "title": self.title,
                "model": [each.as_table() for each in self.experiments],
            },
            "method": list(self.sizes),
            "output": [output.label for output in self.outputs],
            "samples": dict(self.sizes),
            "days": self.days,
            "every": self.every,
            "second_order": self.second_order,
            "by_role": False,  # roles have already become groups
            "seed": self.seed,
            **self.cut,
        }


def load_design(design: Any, open_fits: OpenFits | None = None, **flags: Any) -> Design:
    """A design from names, paths, models or tables. `flags` are keys that override the files'."""
    stacks = read_stacks(design, flags)
    members = [(stack, fit) for stack in stacks for fit in _fits(stack, open_fits)]
    study = _shared_by(stacks, several=len(members) > 1)
    with study.layer_of("inputs").blamed("inputs"):
        fits = with_inputs([fit for _, fit in members], _path(study, "inputs"))
    members = [(stack, fit) for (stack, _), fit in zip(members, fits, strict=True)]
    names = [fit.model.name for fit in fits]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two models are named '{name}'. Give one another `name` in its file.")

    methods = _methods(study)
    drawn = METHODS[methods[0]].on_draws
    outputs = _outputs(study, [fit.model for _, fit in members], drawn)
    sizes = _sizes(study, methods, any(output.statistic == "series" for output in outputs))
    by_role = len(members) > 1 if study["by_role"] is None else study["by_role"]
    experiments = [
        on_draws(stack, fit, sizes[methods[0]]) if drawn else on_ranges(stack, fit, by_role)
        for stack, fit in members
    ]
    days = max(_days(stack, fit) for stack, fit in members)
    weeks = -(-days // (7 * MOST_SERIES_STEPS))
    cut: dict[str, Any] = {}
    if any(output.is_averted for output in outputs):
        with study.layer_of("date").blamed("date"):
            fits = [each.fit for each in experiments]
            changes, cut = cut_in_transmission(
                fits, study["cut"], study["date"], study["only"], days
            )
        experiments = [replace(e, cut=c) for e, c in zip(experiments, changes, strict=True)]
    loaded = Design(
        title=study["title"],
        experiments=tuple(experiments),
        outputs=outputs,
        sizes=sizes,
        days=days,
        every=_whole(study, "every", 1 if days <= MOST_SERIES_STEPS else 7 * weeks, 1, MOST_DAYS),
        second_order=bool(study["second_order"]),
        seed=_whole(study, "seed", 0),
        cut=cut,
    )
    _check_sizes(loaded, study)
    return loaded


def _path(stack: Stack, key: str) -> Any:
    """A path starts from the folder of the file that gives it."""
    source, folder = stack[key], stack.layer_of(key).folder or Path()
    return folder / Path(source).expanduser() if isinstance(source, str) else source


def _fits(stack: Stack, open_fits: OpenFits | None) -> list[Fit]:
    source, layer = _path(stack, "fit"), stack.layer_of("fit")
    if isinstance(source, dict) and "draws" in source:  # a rerun's
        return [fit_from_record(source)]
    if source is None or open_fits is None:
        with stack.layer_of("location").blamed("location"):
            if stack["location"] is not None or stack.model is None:
                raise InputError("A location picks one of the fits in a saved result. Give a fit.")
        return [Fit(stack.model)]
    with layer.blamed("fit"):
        fits = {fit.model.name: fit for fit in open_fits(source, stack["location"])}
        if stack.model and stack.model.name not in fits:
            raise unknown("fitted model", stack.model.name, fits)
    return [fits[stack.model.name]] if stack.model else list(fits.values())


def _shared_by(stacks: list[Stack], several: bool) -> Stack:
    """The layers that speak for the whole study, and not for one model of several."""
    if not several:
        return stacks[0]
    common = zip(*(stack.layers for stack in stacks), strict=False)
    return Stack(tuple(layers[0] for layers in common if all(x is layers[0] for x in layers)))


def _whole(stack: Stack, key: str, default: int, least: int = 0, most: float = np.inf) -> int:
    with stack.layer_of(key).blamed(key):
        return default if stack[key] is None else whole_number(stack[key], key, least, most)


def _days(stack: Stack, fit: Fit) -> int:
    if fit.fitted and stack.depth_of("days") > stack.depth_of("fit"):
        return fit.days
    return _whole(
        stack, "days", fit.days or min(DAYS, fit.model.days_of_inputs), least=1, most=MOST_DAYS
    )


def _outputs(study: Stack, models: list[Model], drawn: bool) -> tuple[Output, ...]:
    # A cut, or the draws, ask another question than a design that lies deeper does.
    with_cut = study["cut"] is not None
    asked = study.depth_of(*["cut"] * with_cut, *["method"] * drawn)
    with study.layer_of("output").blamed("output"):
        texts = as_list(study["output"])
        if study["output"] is None or study.depth_of("output") > asked:
            texts = default_outputs(models, drawn, with_cut)
        if not texts:
            raise InputError("The list of outputs is empty. Name one with --output.")
        outputs = tuple(dict.fromkeys(Output.parse(text, m) for text in texts for m in models))
        averted = any(output.is_averted for output in outputs)
        if averted and not with_cut:
            raise InputError("What is averted needs a change. Give one, as in --cut 30%.")
        if (with_cut or study["date"] is not None or study["only"]) and not averted:
            raise InputError(
                "--cut, --date and --only are for an output such as averted:infections."
            )
    return outputs


def _methods(study: Stack) -> list[str]:
    with study.layer_of("method").blamed("method"):
        asked = ["prcc"] if study["method"] is None else as_list(study["method"])
        names = [one_of(str(name).lower(), list(METHODS), "method") for name in asked]
        if not names:
            raise InputError("The list of methods is empty.")
        if len({METHODS[name].on_draws for name in names}) > 1:
            raise InputError(
                "The method 'draws' runs a fit's draws, and the others run ranges. "
                "Make them two studies."
            )
    with study.layer_of("second_order").blamed("second_order"):
        wasted = study.depth_of("second_order") <= study.depth_of("method")
        if study["second_order"] and Sobol.name not in names and wasted:
            raise InputError("Second-order indices are Sobol's. Add sobol to the methods.")
    return names


def _sizes(study: Stack, names: list[str], with_series: bool) -> dict[str, int]:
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
    for experiment in design.experiments:
        for method in design.methods_for(experiment):
            if method.size < method.least_size:
                with study.layer_of("samples").blamed("samples", method.name):
                    raise InputError(
                        f"Too few samples: {method.title} on the {len(method.factors.varied):,} "
                        f"parameters of {experiment.name} needs at least {method.least_size:,} "
                        f"{method.size_unit}, not {min(method.size, design.sizes[method.name]):,}."
                    )
