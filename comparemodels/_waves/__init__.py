"""The multi-wave method of Ogana et al. (2025), with its events found from the data."""

from .fit import WaveFit, fit_waves
from .subject import transmission_rate

__all__ = ["WaveFit", "fit_waves", "transmission_rate"]
