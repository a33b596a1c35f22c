"""python-libsbml, which is an extra, and the one error of this package."""

from typing import Any

from ..._common.errors import InputError


class Refusal(Exception):
    """The file cannot be taken as it is. The caller adds its name."""


def unsupported(feature: str, where: str) -> Refusal:
    return Refusal(f"{where} uses {feature}, which is not supported.")


def libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs python-libsbml. Install it with: pip install 'comparemodels[sbml]'"
        ) from None
    return libsbml
