"""What `comparemodels models` prints."""

from typing import Any

import xarray as xr

from .terminal import print_paragraph, print_table


def show(result: xr.Dataset, flags: dict[str, Any]) -> None:
    model = flags["model"]
    if model is None:
        print_table(result.to_dataframe().reset_index().rename(columns=str.capitalize))
    elif model == "new":
        path = result.attrs["file"]
        print_paragraph(f"Wrote {path}. Edit it, then run: comparemodels models check {path}")
    else:
        _describe(result)


def _describe(result: xr.Dataset) -> None:
    about = result.attrs
    for text in (f"{about['name']}: {about['title']}", about["about"], about["citation"]):
        if text:
            print_paragraph(text)
    print(f"\n{about['equations']}\n")
    table = result.drop_vars("r0").drop_dims(["compartment", "number"], errors="ignore")
    table = table.drop_vars("conserved", errors="ignore")
    print_table(table.to_dataframe().reset_index().rename(columns=str.capitalize))
    parts = " + ".join(
        f"{part:.5f} ({name})" for name, part in result["r0_part"].to_series().items()
    )
    print()
    print_paragraph(f"R0 = {result['r0'].item():.5f} = {parts}".rstrip(" ="))
    for label in ("outputs", "sets", "events"):
        if about[label]:
            print_paragraph(f"{label.capitalize()}: {about[label]}")
    if "conserved" in result:
        print()
        print_paragraph(about["conservation"])
        for problem in result["problem"].values.tolist() or [
            "No unused or undefined names, and a trial run succeeded."
        ]:
            print_paragraph(problem, lead="- ")
        print_paragraph(f"The diagram is {about['diagram']}.")
