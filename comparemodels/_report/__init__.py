"""From a result to a page, its figures, and the material for a paper."""
