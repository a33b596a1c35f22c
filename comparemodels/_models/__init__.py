"""Model files, and what follows from their flows without solving them."""

from .event_tables import read_events
from .events import Chain, Event, Glide, Hold, Jump, Ramp, Scale, Set, parameters_changed, shifted
from .expression import Call, Expression, Name, Node, Number
from .loading import extended, load_model
from .model import (
    CONSTANTS,
    IN_TRANSIT,
    POPULATION,
    SEED,
    TIME,
    TRANSMISSION,
    Flow,
    Model,
    Output,
    Parameter,
)
from .reproduction import (
    effective_reproduction,
    reproduction_number,
    reproduction_parts,
)
from .schema import EventSchema

__all__ = [
    "CONSTANTS",
    "IN_TRANSIT",
    "POPULATION",
    "SEED",
    "TIME",
    "TRANSMISSION",
    "Call",
    "Chain",
    "Event",
    "EventSchema",
    "Expression",
    "Flow",
    "Glide",
    "Hold",
    "Jump",
    "Model",
    "Name",
    "Node",
    "Number",
    "Output",
    "Parameter",
    "Ramp",
    "Scale",
    "Set",
    "effective_reproduction",
    "extended",
    "load_model",
    "parameters_changed",
    "read_events",
    "reproduction_number",
    "reproduction_parts",
    "shifted",
]
