"""Model files, and what follows from their flows without solving them."""

from .counting import EVER_INFECTED, INFECTIONS
from .event_tables import read_events
from .events import (
    Assign,
    Chain,
    Event,
    Follow,
    Glide,
    Hold,
    Jump,
    Ramp,
    Scale,
    Set,
    Shift,
    parameters_changed,
    shifted,
)
from .expression import COMPARISONS, Call, Expression, Name, Node, Number, parse
from .input_files import reading_inputs, with_input_values
from .inputs import Input
from .loading import extended
from .model import Model, counting_infections, load_model
from .reproduction import (
    effective_reproduction,
    generation_time,
    growth_rate,
    has_vectors,
    reproduction_number,
    reproduction_parts,
    time_to,
)
from .schema import EventSchema
from .system import (
    CONSTANTS,
    IN_TRANSIT,
    POPULATION,
    SEED,
    TIME,
    TRANSMISSION,
    Flow,
    Output,
    Parameter,
    Stratum,
    System,
)

__all__ = [
    "COMPARISONS",
    "CONSTANTS",
    "EVER_INFECTED",
    "INFECTIONS",
    "IN_TRANSIT",
    "POPULATION",
    "SEED",
    "TIME",
    "TRANSMISSION",
    "Assign",
    "Call",
    "Chain",
    "Event",
    "EventSchema",
    "Expression",
    "Flow",
    "Follow",
    "Glide",
    "Hold",
    "Input",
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
    "Shift",
    "Stratum",
    "System",
    "counting_infections",
    "effective_reproduction",
    "extended",
    "generation_time",
    "growth_rate",
    "has_vectors",
    "load_model",
    "parameters_changed",
    "parse",
    "read_events",
    "reading_inputs",
    "reproduction_number",
    "reproduction_parts",
    "shifted",
    "time_to",
    "with_input_values",
]
