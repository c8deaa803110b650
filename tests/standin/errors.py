"""How the stand-in says no."""

from enum import IntEnum


class Status(IntEnum):
    """The CUDA errors that the stand-in returns. The runtime and the driver number them alike."""

    INVALID_VALUE = 1
    OUT_OF_MEMORY = 2
    NO_DEVICE = 100
    INVALID_DEVICE = 101
    INVALID_IMAGE = 200
    ECC_UNCORRECTABLE = 214
    INVALID_HANDLE = 400
    NOT_FOUND = 500
    ILLEGAL_ADDRESS = 700
    LAUNCH_TIMEOUT = 702
    MISALIGNED_ADDRESS = 716
    LAUNCH_FAILED = 719
    NOT_SUPPORTED = 801
    UNKNOWN = 999


# The errors that leave a context dead.
STICKY = frozenset(
    {
        Status.ECC_UNCORRECTABLE,
        Status.ILLEGAL_ADDRESS,
        Status.LAUNCH_TIMEOUT,
        Status.MISALIGNED_ADDRESS,
        Status.LAUNCH_FAILED,
    }
)


class Refusal(Exception):
    """A call that breaks its contract, or that the stand-in can't run.

    The status is a `Status`, or else a code of the library that was called.
    """

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Unsupported(Refusal):
    """Something that a real device might well do, but the stand-in doesn't model."""

    def __init__(self, what: str) -> None:
        super().__init__(Status.NOT_SUPPORTED, f"the stand-in does not support {what}")


class KernelArgumentError(TypeError):
    """A launch whose arguments a real device would misread without complaint."""
