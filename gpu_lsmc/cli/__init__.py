"""The `gpu-lsmc` command."""

from gpu_lsmc.cli.entry import main

__all__ = ["main"]
