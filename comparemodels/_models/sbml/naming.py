"""Names for a model file, from SBML ids that may be too long for one, or built in there."""

from collections.abc import Iterable

from ..building import LONGEST_NAME, RESERVED


class Names:
    """Each id keeps its name if it can. `fresh` never gives out a name twice."""

    def __init__(self, ids: Iterable[str]) -> None:
        ids = list(ids)
        kept = {id_: id_ for id_ in ids if id_ not in RESERVED and 0 < len(id_) <= LONGEST_NAME}
        self.taken = {*kept.values(), *RESERVED, "N"}
        self.counts: dict[str, int] = {}
        self.of_id = {id_: kept.get(id_) or self.fresh(id_) for id_ in ids}

    def fresh(self, wanted: str) -> str:
        name = stem = wanted[: LONGEST_NAME - 6] or "unnamed"
        while name in self.taken:
            self.counts[stem] = self.counts.get(stem, 0) + 1
            name = f"{stem}_{self.counts[stem]}"
        self.taken.add(name)
        return name
