"""The one exception that the commands and nodes show to a user without a traceback."""


class InputError(ValueError):
    """Input or a setting that cannot be used. The message names the cause and the cure."""
