"""The two ways in which a job stops early. Each message is one that a user can act on."""


class InputError(ValueError):
    """Something that the user typed or saved is wrong. Exit status 2."""


class RunError(RuntimeError):
    """The input was sound, but the job could not be completed. Exit status 3."""
