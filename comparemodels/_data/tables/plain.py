"""Long files that a program wrote, cut into cells by Arrow, ten times as fast as by `csv`."""

from collections.abc import Sequence

import numpy as np

from . import limits
from .numbers import Cells

# Below this, importing Arrow costs more than it saves.
LEAST_BYTES = 20_000


def plain_cells(raw: bytes, width: int, positions: Sequence[int]) -> Cells | None:
    """The cells below line 1 of a file with commas, or None unless each line is a plain row."""
    if len(raw) < LEAST_BYTES or not positions or b"\0" in raw:
        return None
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(raw),
            pyarrow.csv.ReadOptions(
                column_names=names, skip_rows=1, use_threads=False, block_size=limits.LONGEST_LINE
            ),
            # Arrow forgives stray quotation marks, so they are left in, to be checked.
            pyarrow.csv.ParseOptions(quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowException:
        return None
    cells = np.empty((table.num_rows, len(positions)), dtype=object, order="F")
    blank = np.ones(table.num_rows, dtype=bool)
    for position, column in enumerate(table.columns):
        coded = column.combine_chunks()
        if not pc.all(
            pc.match_substring_regex(coded.dictionary, r'^("[^"]*"|[^" ][^"]*|)$')
        ).as_py():
            return None
        texts, codes = pc.utf8_trim(coded.dictionary, '"'), coded.indices.to_numpy()
        if blank.any():
            blank &= (pc.utf8_length(pc.utf8_trim_whitespace(texts)).to_numpy() == 0)[codes]
        for at in np.flatnonzero(np.equal(positions, position)):
            cells[:, at] = texts.to_numpy(zero_copy_only=False)[codes]
    return None if blank.any() else cells
