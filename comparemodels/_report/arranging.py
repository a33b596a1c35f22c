"""From a page as its command built it, to one that is ready to lay out."""

from dataclasses import replace
from typing import TypeVar

from .._common.csvfile import file_name
from .labels import SYNTHETIC
from .page import Block, Figure, Page, Section, Table
from .tables import BLANK

Exported = TypeVar("Exported", Figure, Table)


def blocks_of(page: Page) -> list[Block]:
    first = [page.figure] if page.figure else []
    return [
        *first,
        page.summary,
        *page.beside,
        *(block for each in page.sections for block in each.blocks),
    ]


def arranged(page: Page) -> Page:
    """The main figure first, nothing empty or said twice, and each export's name and labels."""
    main = next((block for block in blocks_of(page) if isinstance(block, Figure)), None)
    taken: set[tuple[type, str]] = set()
    said = set(page.caveats)

    def exported(block: Exported) -> Exported:
        name, copy = file_name(block.name), 1
        while (type(block), name.lower()) in taken:
            copy += 1
            name = f"{file_name(block.name)}-{copy}"
        taken.add((type(block), name.lower()))
        own: list[str] = page.labels if block.labels is None else block.labels
        always: list[str] = [SYNTHETIC] if SYNTHETIC in page.labels else []
        return replace(block, name=name, labels=list(dict.fromkeys([*always, *own])))

    def detail(block: Block) -> Block:
        if isinstance(block, str):
            return block
        return exported(_filled(block)) if isinstance(block, Table) else exported(block)

    figure, summary = main and exported(main), exported(page.summary)
    sections = []
    for section in page.sections:
        blocks = [
            detail(each) for each in section.blocks if each is not main and _has_content(each)
        ]
        caveats = [each for each in dict.fromkeys(section.caveats) if each not in said]
        said.update(caveats)
        if blocks or caveats:
            sections.append(Section(section.title, blocks, caveats))
    return replace(
        page,
        figure=figure,
        summary=summary,
        beside=list(map(exported, page.beside)),
        sections=sections,
    )


def _filled(table: Table) -> Table:
    filled = (table.frame.notna() & ~table.frame.isin(BLANK)).any().to_numpy()
    return replace(table, frame=table.frame.loc[:, filled]) if filled.any() else table


def _has_content(block: Block) -> bool:
    return block.frame.size > 0 if isinstance(block, Table) else bool(block)
