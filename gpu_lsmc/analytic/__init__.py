"""Engines that need no simulation."""

from gpu_lsmc.request import Engine

ENGINES: dict[str, type[Engine]] = {}
