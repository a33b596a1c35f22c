"""The method in words, for reports, from the constants that the code runs on."""

from . import future, intervals, projection, references

_INTERVALS = (
    "a Student's t distribution on the fourth-root scale, sized by the forecaster's own last "
    f"{intervals.ERRORS_KEPT} out-of-sample errors as they were known at the origin"
)

METHOD = (
    f"At each origin every model was refitted to the last {projection.WINDOW_WEEKS} weeks of "
    "reports, with weekly knots on its transmission, and run on for four weeks by its own "
    "equations. All models had the same two futures. In both, the weekly growth rate was first "
    f"capped softly at +{future.FASTEST_RISE:g} and −{future.FASTEST_FALL:g}. In one it was then "
    "lowered each week while the level lay above the window's mean, and raised while it lay "
    "below; in the other, transmission was held. The two were anchored to the last observations, "
    "and averaged with weights from their earlier errors. The 23 quantiles come from "
    f"{_INTERVALS}. The ensemble is the mean of the models' quantiles on that scale."
)

REFERENCES_METHOD = (
    "The baseline is the forecast hubs' random walk from the last week, with steps drawn from all "
    "past weekly changes, made symmetric. The trend continues the last weekly log growth, capped "
    f"at {references.TREND_CAP:g} and damped by {references.TREND_DAMPING:g} a week, with "
    f"quantiles from {_INTERVALS}."
)
