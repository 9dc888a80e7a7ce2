"""The failures that a user can act on, each with the exit status that scripts rely on."""


class OrdersetError(Exception):
    """A failure whose message is one sentence with the cause, its place and what to do.

    The message is logged, so it holds no patient or encounter id, no date of care and no secret.
    """

    exit_status = 1


class InputError(OrdersetError):
    """A wrong option or input."""

    exit_status = 2


class ServerError(OrdersetError):
    """A server fault that outlasted the retries."""

    exit_status = 3


class FolderBusyError(OrdersetError):
    """Another run holds the output folder."""

    exit_status = 4
