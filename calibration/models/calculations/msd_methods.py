"""Stand-alone calculations that rest on the MSD solver."""

from calibration.models.calculations.method import Method
from calibration.solvers.mobilised.reduction import reduction

METHODS = (
    Method(
        name="msd-reduction",
        function=reduction,
        source="Diakoumi (2007), chapters 4 and 5, Appendices C and D",
        validity="A rough wall propped at the crest; φ' 15° to 40°, log γρ −6 to 2, log A −6 to −1.",
    ),
)
