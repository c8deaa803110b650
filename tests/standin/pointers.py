"""Writing through the pointers that C calls are given."""

import ctypes

Int = int
"""Marks a 32-bit parameter, whose register's upper half is undefined."""


def put_int(address: int, value: int) -> None:
    ctypes.c_int.from_address(address).value = value


def put_word(address: int, value: int) -> None:
    ctypes.c_uint64.from_address(address).value = value


def words(address: int, count: int) -> list[int]:
    return list((ctypes.c_uint64 * count).from_address(address))
