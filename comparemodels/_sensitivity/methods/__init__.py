"""One file for each method. A method knows nothing of models: it sees samples and outputs."""

from .draws import GivenDraws
from .elasticity import Elasticity
from .method import Estimate, Method
from .morris import Morris
from .prcc import Prcc
from .sobol import Sobol

# In the order of trust, where one index must speak for an output.
METHODS: dict[str, type[Method]] = {
    kind.name: kind for kind in (Sobol, Prcc, Morris, Elasticity, GivenDraws)
}

__all__ = ["METHODS", "Elasticity", "Estimate", "GivenDraws", "Method", "Morris", "Prcc", "Sobol"]
