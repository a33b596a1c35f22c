"""What a model's equations, shown once for all its groups, leave unsaid."""

from .system import Stratum, System

_MOST_LISTED = 8


def notes_on(model: System) -> list[str]:
    notes = [_on_stratum(model, stratum) for stratum in model.strata]
    for name, series in model.inputs.items():
        between = "joined by straight lines" if series.linear else "each holding until the next"
        source = f" in {series.source}" if series.source else ""
        notes.append(f"{name} is an input: the values of '{series.column}'{source}, {between}.")
    return notes


def _on_stratum(model: System, stratum: Stratum) -> str:
    table = model.content["strata"][stratum.name]
    groups = [f"{g} ({s:.1%})" for g, s in zip(stratum.groups, stratum.shares, strict=True)]
    if stratum.strains:
        groups = list(stratum.groups)
    listed = ", ".join(groups if len(groups) <= _MOST_LISTED else [*groups[:3], "...", groups[-1]])
    what = ", ".join(table["splits"]) if stratum.strains else "The model"
    verb = "are" if stratum.strains and len(table["splits"]) > 1 else "is"
    sentences = [f"{what} {verb} split by {stratum.name} into {len(groups)} groups: {listed}."]
    if stratum.contacts:
        sentences.append(
            "In an infection flow of group i, the prevalence is the sum over groups j of "
            "contacts[i][j] times the prevalence in j"
            + (", with the matrix made reciprocal." if table.get("reciprocal") else ".")
        )
    elif model.infected and not stratum.strains:
        sentences.append(
            "People meet only their own group." if "contacts" in table else "The groups mix freely."
        )
    if own := list(table.get("parameters", ())):
        sentences.append(f"Each group has its own {', '.join(own)}.")
    if table.get("flows") or table.get("moves"):
        sentences.append("People move between the groups.")
    if "births" in table:
        sentences.append(f"All are born into {table['births']}.")
    return " ".join(sentences)
