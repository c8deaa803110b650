"""Reading and writing through the pointers that C callers pass."""

import ctypes
import functools


def write_int(pointer: int, value: int) -> None:
    ctypes.c_int.from_address(pointer).value = value


def write_word(pointer: int, value: int) -> None:
    """Write a pointer, a handle or a size."""
    ctypes.c_size_t.from_address(pointer).value = value


def write_bytes(pointer: int, contents: bytes) -> None:
    ctypes.memmove(pointer, contents, len(contents))


def write_text(pointer: int, capacity: int, text: str) -> None:
    write_bytes(pointer, text.encode()[: capacity - 1] + b"\0")


def read_words(pointer: int, count: int) -> list[int]:
    return list((ctypes.c_size_t * count).from_address(pointer))


def read_text(pointer: int) -> str:
    return ctypes.string_at(pointer).decode()


def static_text(text: str) -> int:
    """The address of a C string that lasts as long as the process."""
    return ctypes.addressof(_buffer(text))


@functools.cache
def _buffer(text: str) -> ctypes.Array[ctypes.c_char]:
    return ctypes.create_string_buffer(text.encode())
