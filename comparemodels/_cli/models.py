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
        print_paragraph(
            "To fit it just as you wrote it: "
            f"comparemodels compare --data FILE --models {path} --protocol as-written"
        )
    elif model in ("import", "export"):
        print_paragraph(f"Wrote {result.attrs['file']}.")
        for note in result.attrs["notes"].splitlines():
            print_paragraph(note, lead="- ")
        if model == "import":
            print_paragraph(result.attrs["about_r0"])
            print_paragraph(
                "To correct the infection flows, move infection = true in the file, or import "
                "again with --infection REACTION."
            )
    else:
        _describe(result)


def _describe(result: xr.Dataset) -> None:
    about = result.attrs
    for text in (f"{about['name']}: {about['title']}", about["about"], about["citation"]):
        if text:
            print_paragraph(text)
    print(f"\n{about['equations']}\n")
    for note in about["about_equations"].splitlines():
        print_paragraph(note)
    table = result[[name for name in result.data_vars if result[name].dims == ("parameter",)]]
    print_table(table.to_dataframe().reset_index().rename(columns=str.capitalize))
    print()
    print_paragraph(about["about_r0"])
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
