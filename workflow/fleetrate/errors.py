"""The error that users are meant to read."""


class UserError(Exception):
    """A problem that the user can mend. It is shown as its message alone, without a traceback."""
