"""lmfit without the work that we have no use for.

Both only override: should lmfit stop calling them, a fit is slower and otherwise the same.
"""

from typing import Any

import lmfit


class Minimizer(lmfit.Minimizer):
    def _calculate_uncertainties_correlations(self) -> None:
        """Skipped: it costs more than a whole fit, and intervals are worked out elsewhere."""


class Steps(lmfit.Parameters):
    def __deepcopy__(self, memo: Any) -> "Steps":
        """Each fit has its own, and lmfit's copy would be a tenth of the cost of a small one."""
        return self
