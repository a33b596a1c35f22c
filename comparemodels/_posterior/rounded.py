"""A field, seen in coordinates that a warm-up has made about normal."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .bends import Bend, find_bends, straightened
from .sampler import Array, Field
from .stretch import Stretch
from .taper import Taper
from .tuning import better_root

_LEAST_POINTS = 800


class Rounded:
    """Its positions are tapered, bent and then stretched to give those of the `field`."""

    def __init__(
        self,
        field: Field,
        stretch: Stretch | None = None,
        bends: Sequence[Bend] = (),
        taper: Taper | None = None,
    ) -> None:
        self.field, self._stretch, self._bends, self._taper = field, stretch, bends, taper
        self._leading = slice(field.drivers)

    @np.errstate(all="ignore")
    def force(self, given: Array) -> Array:
        positions, pulls = self._bent(given)
        if self._stretch:
            positions[:, self._leading], slopes, tilts = self._stretch(positions[:, self._leading])
        forces = self.field.force(positions)
        if self._stretch:
            forces[:, self._leading] = forces[:, self._leading] * slopes + tilts
        for bend, pull in zip(self._bends, reversed(pulls), strict=True):
            forces[:, bend.drivers] += pull(forces)
        return self._taper.pull(given, forces) if self._taper else forces

    def points(self, positions: Array) -> tuple[Array, Array]:
        """The problem's points, and the log of the Jacobian that leads to each."""
        inner, _, slopes, _ = self._inner(positions)
        logs = self.field.log_jacobian + np.log(slopes).sum(axis=1)
        return self.field.points(inner), logs + (
            self._taper.log_jacobian(positions) if self._taper else 0
        )

    def learn(self, positions: Array, random: np.random.Generator) -> None:
        self.field.learn(self._inner(positions)[0], random)

    def finer(self) -> Iterator["Rounded"]:
        return (
            Rounded(field, self._stretch, self._bends, self._taper) for field in self.field.finer()
        )

    def to_field(self, positions: Array, forces: Array) -> tuple[Array, Array]:
        if self._taper:
            forces = self._taper.pull(self._taper(positions), forces, -1)
        (positions, pulls, slopes, tilts), forces = self._inner(positions), forces.copy()
        for bend, pull in zip(reversed(self._bends), pulls, strict=True):
            forces[:, bend.drivers] -= pull(forces)
        forces[:, self._leading] = (forces[:, self._leading] - tilts) / slopes
        return positions, forces

    def from_field(self, positions: Array, forces: Array) -> tuple[Array, Array]:
        if self._stretch:
            positions, forces = positions.copy(), forces.copy()
            positions[:, self._leading] = self._stretch.inverse(positions[:, self._leading])
            _, slopes, tilts = self._stretch(positions[:, self._leading])
            forces[:, self._leading] = forces[:, self._leading] * slopes + tilts
        positions, forces = straightened(self._bends, positions, forces)
        if self._taper:
            positions = self._taper(positions, -1)
            forces = self._taper.pull(positions, forces)
        return positions, forces

    def refitted(self, positions: Array, forces: Array, root: Array) -> tuple["Rounded", Array]:
        """With its metric's root, from the field's positions and forces in the order met."""
        space, field = self, self.field
        if len(positions) >= _LEAST_POINTS and field.drivers:
            stretch = Stretch.fitted(positions[:, self._leading])
            held = np.arange(len(positions)) >= 0.65 * len(positions)
            stretched = Rounded(field, stretch).from_field(positions, forces)
            space = bent = Rounded(field, stretch, find_bends(*stretched, held, field.drivers))
            if field.has_funnel:
                straight = bent.from_field(positions, forces)
                root = better_root(root, *straight)
                centre = np.median(straight[0], axis=0)
                taper = Taper.fitted(centre, root, lambda at: field.roughness(bent._inner(at)[0]))
                space = Rounded(field, stretch, bent._bends, taper)
        return space, better_root(root, *space.from_field(positions, forces))

    def _bent(self, positions: Array) -> tuple[Array, list[Callable[[Array], Array]]]:
        positions, pulls = self._taper(positions) if self._taper else positions.copy(), []
        for bend in reversed(self._bends):
            shift, pull = bend.shift(positions)
            positions += shift
            pulls.append(pull)
        return positions, pulls

    def _inner(
        self, positions: Array
    ) -> tuple[Array, list[Callable[[Array], Array]], Array, Array]:
        positions, pulls = self._bent(positions)
        leading = positions[:, self._leading]
        if not self._stretch:
            return positions, pulls, np.ones(leading.shape), np.zeros(leading.shape)
        leading[:], slopes, tilts = self._stretch(leading)
        return positions, pulls, slopes, tilts
