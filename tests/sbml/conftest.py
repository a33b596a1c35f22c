import libsbml
import pytest

from comparemodels._solver import kernels


@pytest.fixture(autouse=True)
def interpreted(monkeypatch, request):
    """Compiling each of these models would take a second."""
    if "compiled" not in request.node.name:
        monkeypatch.setattr(kernels, "_MOST_COMPILED", 0)
        monkeypatch.setattr(kernels, "_BY_EQUATIONS", {})


def _species_of(side):
    for term in filter(None, map(str.split, side.split("+"))):
        yield term[-1], float(term[0]) if term[1:] else 1.0


def _math(text):
    """`T` is the time, so that `time`, `pi` and the like can be ids."""
    settings = libsbml.L3ParserSettings()
    tree = libsbml.parseL3FormulaWithSettings(text.replace("time", "time_id"), settings)
    markup = libsbml.writeMathMLToString(tree).replace("time_id", "time")
    clock = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
    return libsbml.readMathMLFromString(markup.replace("<ci> T </ci>", clock))


@pytest.fixture
def sbml(tmp_path):
    """A file made by libSBML. A reaction is "id: 2 A + B > C: rate", and a rule "x' = ..." or
    "x = ..."; "x0 = ..." is an initial assignment. An event is (trigger, {id: formula})."""

    def write(species=(), values=(), reactions=(), rules=(), events=(), volume=1, change=None):
        document = libsbml.SBMLDocument(3, 2)
        model = document.createModel()
        place = model.createCompartment()
        place.setId("V"), place.setSize(volume), place.setConstant(False)
        for name, level in dict(species).items():
            each = model.createSpecies()
            each.initDefaults(), each.setId(name), each.setCompartment("V")
            each.unsetSubstanceUnits(), each.setInitialConcentration(level)
        for name, value in dict(values).items():
            each = model.createParameter()
            each.setId(name), each.setValue(value), each.setConstant(False)
        for text in reactions:
            name, ends, rate = text.split(":")
            reaction = model.createReaction()
            reaction.setId(name), reaction.setReversible(True)
            reaction.createKineticLaw().setMath(_math(rate))
            makers = (reaction.createReactant, reaction.createProduct)
            for side, make in zip(ends.split(">"), makers, strict=True):
                for name, count in _species_of(side):
                    each = make()
                    each.setSpecies(name), each.setStoichiometry(count), each.setConstant(True)
        for text in rules:
            name, formula = text.split(" = ")
            if name.endswith("0"):
                rule = model.createInitialAssignment()
                rule.setSymbol(name[:-1])
            else:
                rule = model.createRateRule() if "'" in name else model.createAssignmentRule()
                rule.setVariable(name.rstrip("'"))
            rule.setMath(_math(formula))
        for trigger, assignments in events:
            event = model.createEvent()
            event.setUseValuesFromTriggerTime(True)
            when = event.createTrigger()
            when.setInitialValue(False), when.setPersistent(True), when.setMath(_math(trigger))
            for name, formula in assignments.items():
                each = event.createEventAssignment()
                each.setVariable(name), each.setMath(_math(formula))
        if change:
            change(model)
        path = tmp_path / "model.xml"
        path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
        return path

    return write


@pytest.fixture
def sir(sbml):
    return sbml(
        {"S": 990, "I": 10, "R": 0},
        {"beta": 0.0005, "gamma": 0.2},
        ["catching: S + I > 2 I: beta * S * I", "recovery: I > R: gamma * I"],
    )
