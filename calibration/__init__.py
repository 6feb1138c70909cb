"""What is computed: solvers, models, fitting, forecasts and design values."""

from calibration import provenance as provenance  # before any of the code that it describes is loaded
