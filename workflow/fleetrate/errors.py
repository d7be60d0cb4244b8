"""The errors that are expected. Any other is a fault of the machine or of fleetrate, and ends the run."""


class UserError(Exception):
    """A problem that the user can mend. It is shown as its message alone, without a traceback."""


class SamplingError(Exception):
    """The data are beyond a model's numerical reach. That costs the model, and never the run."""
