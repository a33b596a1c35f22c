"""What the reader has to say about a table."""

from dataclasses import dataclass, field

EVERY_TARGET = ""


@dataclass(eq=False)
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was understood
    # What may have been misread, each with the target that it bears on.
    doubts: list[tuple[str, str]] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        self.notes += filter(None, texts)

    def doubt(self, text: str, target: str = EVERY_TARGET) -> None:
        self.doubts.append((target, text))

    def copy(self) -> "Remarks":
        return Remarks(list(self.notes), list(self.doubts))
