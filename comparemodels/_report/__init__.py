"""From a result to a page, its figures, and the material for a paper.

Importing this package, or building a page, does not import Matplotlib. Drawing does.
"""

from .diagram import model_diagram
from .equations import equations_text
from .frame import page_of
from .write import write_report

__all__ = ["equations_text", "model_diagram", "page_of", "write_report"]
