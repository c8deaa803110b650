"""The errors that a user can cause, each with a message that names the cause."""


class PricingError(Exception):
    """A contract could not be priced. In a book, it fails that row alone."""


class InputError(PricingError, ValueError):
    """A field is missing, malformed or impossible. The message starts with the field's name."""


class UnusableFieldError(InputError):
    """Fields are well formed, but the rest of the contract leaves no use for one of them.

    A book's fallback values are dropped on this error, where a row's own values fail the row.
    """

    def __init__(self, message: str, fields: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.fields = fields


def unusable(field: str, reason: str, *rivals: str) -> UnusableFieldError:
    """The error for `field`, which would go away without it or without any of `rivals`."""
    return UnusableFieldError(f"{field}: {reason}", (field, *rivals))


class BackendError(PricingError):
    """A backend cannot run on this machine."""
