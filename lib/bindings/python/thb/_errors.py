"""The library's failures as exceptions."""


class Error(ValueError):
    """A call that is wrong whatever the data, and the base of the other failures."""


class BadData(Error):
    """The input is damaged, or not what it should be."""


class NewerFormat(Error):
    """The file needs a later release."""


class LimitExceeded(Error):
    """The input is larger than a stated or requested limit."""


class TargetNotMet(Error):
    """A fit could not reach its tolerance within its limits, or a file its size."""


class FileError(Error, OSError):
    """A Writer's file cannot be opened or written."""


def from_status(status: int, cause: str) -> Error:
    """The exception for a thb::Status."""
    return (Error, BadData, NewerFormat, LimitExceeded, TargetNotMet, FileError)[status - 1](cause)
