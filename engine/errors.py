"""The engine's one exception."""


class InputError(ValueError):
    """The input cannot give a surface. The message names the cause and a way out."""
