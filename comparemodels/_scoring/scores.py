"""A score for each forecast of one target in one location, and which of them can be compared."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .._forecast import BASELINE, REFERENCES, Forecasts, on_dates, resolution
from .metrics import CALIBRATION, WIS_PARTS
from .rules import USUAL_RULES, Rules

SCALES = ("natural", "log")
BY_SCALE = ("wis", *WIS_PARTS, "penalty")


def score_forecasts(forecasts: Forecasts, rules: Rules = USUAL_RULES) -> dict[str, np.ndarray]:
    """Scores as [model, target, origin, horizon], with a last axis of scales for `BY_SCALE`.

    `common` marks the forecasts that count: those that every ranked model was scored on or, if
    models are compared in pairs, all.
    """
    outcomes = on_dates(forecasts.weeks, forecasts.observed, forecasts.ends)
    by_target = [
        _score_target(forecasts, forecasts.quantiles[:, index], outcomes[index], kind, rules)
        for index, kind in enumerate(forecasts.kinds.values())
    ]
    return {name: np.stack([each[name] for each in by_target], axis=1) for name in by_target[0]}


def needs_pairs(located: Sequence[Forecasts], baseline: str) -> bool:
    """Whether several models are to be ranked, and most of their forecasts are not common."""
    made = 0
    kept: dict[str, list[tuple[set[str], int]]] = {}  # by target: each location's ranked models
    for each in located:
        observed = np.isfinite(on_dates(each.weeks, each.observed, each.ends))
        own = ~np.isin(each.models, REFERENCES)
        by_target = (np.isfinite(each.quantiles).any(axis=-1) & observed).swapaxes(0, 1)
        for target, scored in zip(each.kinds, by_target, strict=True):
            common = _common(scored, each.models, baseline)
            ranked = set(compress(each.models, common.sum(axis=(1, 2))))
            kept.setdefault(target, []).append((ranked, common[own].sum()))
            made += scored[own].sum()
    # Across locations, only those count in which every model is ranked.
    pooled = sum(
        count
        for places in kept.values()
        for everyone in [set().union(*(ranked for ranked, _ in places))]
        for ranked, count in places
        if ranked == everyone
    )
    models = {name for each in located for name in each.models} - set(REFERENCES)
    return len(models) > 2 and pooled < made / 2


def _score_target(
    forecasts: Forecasts, quantiles: np.ndarray, outcomes: np.ndarray, kind: str, rules: Rules
) -> dict[str, np.ndarray]:
    made = np.isfinite(quantiles).any(axis=-1)
    # WIS over different levels is a different score, so keep those that every forecast has.
    shared_levels = np.isfinite(quantiles[made]).all(axis=0)
    quantiles, levels = quantiles[..., shared_levels], forecasts.levels[shared_levels]
    scored = made & np.isfinite(outcomes)
    # A location for which the chosen baseline made no forecast has no relative WIS.
    baseline = forecasts.models.index(
        rules.baseline if rules.baseline in forecasts.models else BASELINE
    )
    failed = (forecasts.failures != "")[..., None] & scored[baseline] & ~made
    common = scored | failed
    if not rules.pairwise:
        common = _common(common, forecasts.models, rules.baseline)

    scores = {
        name: np.where(scored, metric(quantiles, outcomes, levels), np.nan)
        for name, metric in CALIBRATION.items()
    }
    by_scale = []
    for scale in SCALES:
        values = [_on_scale(each, scale, kind) for each in (quantiles, outcomes)]
        parts = {
            name: np.where(scored, metric(values[0], values[1], levels), np.nan)
            for name, metric in WIS_PARTS.items()
        }
        wis = np.sum(list(parts.values()), axis=0)
        penalty = np.where(failed, _penalty(wis, common & scored, baseline), 0 * wis)
        parts = {name: np.where(failed, 0.0, part) for name, part in parts.items()}
        by_scale.append({"wis": np.where(failed, penalty, wis), **parts, "penalty": penalty})
    scores |= {name: np.stack([each[name] for each in by_scale], axis=-1) for name in BY_SCALE}
    return {**scores, "common": common, "failed": failed}


def _on_scale(values: np.ndarray, scale: str, kind: str) -> np.ndarray:
    if scale == "natural":
        return values
    return np.log(np.maximum(values, 0) + resolution(kind))


def _common(answered: np.ndarray, models: tuple[str, ...], baseline: str) -> np.ndarray:
    """If no forecast is shared by all, the models with the fewest are left out until one is."""
    counts = answered.sum(axis=(1, 2))
    ranked = counts > 0
    for index in np.argsort(counts, kind="stable"):
        if answered[ranked].all(axis=0).any():
            break
        ranked[index] &= models[index] in (*REFERENCES, baseline)
    return ranked[:, None, None] & answered[ranked].all(axis=0)


def _penalty(wis: np.ndarray, counted: np.ndarray, baseline: int) -> np.ndarray:
    """The score of a failed fit, at which failing cannot pay.

    It is the worst score that anyone got for that forecast, and at least what leaves the model's
    relative WIS where its other forecasts put it.
    """
    worst = np.fmax.reduce(wis, axis=0)
    own = np.where(counted, wis, 0).sum(axis=(1, 2))
    reference = np.where(counted, wis[baseline], 0).sum(axis=(1, 2))
    relative = np.divide(own, reference, out=np.zeros_like(own), where=reference > 0)
    return np.maximum(worst, relative[:, None, None] * wis[baseline])
