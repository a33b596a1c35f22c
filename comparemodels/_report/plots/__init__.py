"""Plot functions `f(result, ax=None, *, ...) -> Axes`, one module for each command."""
