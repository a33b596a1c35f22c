import pytest

SIR = """
compartments = ["S", "I", "R"]
population = 10000

[parameters]
beta = { value = 0.5, range = [0.3, 0.9], role = "transmission" }
gamma = { value = 0.15, range = [0.1, 0.2], role = "recovery" }
idle = { value = 1, range = [0.01, 2] }

[initial]
S = "population - I"
I = 10

[[flows]]
name = "infection"
from = "S"
to = "I"
rate = "beta * S * I / N"
infection = true

[[flows]]
from = "I"
to = "R"
rate = "gamma * I"

[outputs]
cases = { rate = "infection" }
everyone = { value = "S + I + R" }
"""


@pytest.fixture
def sir(tmp_path):
    """Writes a user's own SIR model, with any changes to its text, and gives its path."""

    def write(*changes, name="flu"):
        text = SIR
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / f"{name}.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def design_file(tmp_path):
    def write(text, name="design"):
        path = tmp_path / f"{name}.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write
