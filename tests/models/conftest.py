import pytest
import tomli_w

import comparemodels as cm


@pytest.fixture
def build(tmp_path):
    """A model from flows written as "S>I!: rate", where ! marks an infection."""

    def build(compartments, initial, *flows, **others):
        tables = []
        for text in flows:
            ends, rate, *delay = text.split(":")
            name, _, ends = ends.rpartition("=")
            source, target = ends.rstrip("!").split(">")
            table = {"name": name, "from": source, "to": target, "delay": "".join(delay)}
            table = {key: value for key, value in table.items() if value}
            tables.append(table | {"rate": rate, "infection": "!" in ends})
        content = {"compartments": compartments.split(), "initial": initial, "flows": tables}
        (tmp_path / "model.toml").write_text(tomli_w.dumps(content | others))
        return cm.Model.load(tmp_path / "model.toml")

    return build
