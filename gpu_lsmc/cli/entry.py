"""Choose the subcommand, run it, and turn however it ends into a message and an exit code."""

import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.fields import quoted, suggestion
from gpu_lsmc.cli import commands
from gpu_lsmc.cli.messages import logging_to_stderr, say
from gpu_lsmc.cli.parser import Parser


class Terminated(KeyboardInterrupt):
    """SIGTERM, which stops a run as Ctrl-C does."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. docs/command-line.md lists the exit codes."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Help has Greek letters; ASCII has none.
    try:
        with _terminate_as_interrupt(), logging_to_stderr():
            code = _dispatch(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
            return code
    except KeyboardInterrupt as error:
        _report("stopped", error)
        return 128 + (signal.SIGTERM if isinstance(error, Terminated) else signal.SIGINT)
    except BrokenPipeError:
        _drop_output()
        return 141
    except PricingError as error:
        _report(f"error: {error}", error)
        return 2
    except OSError as error:
        _report(f"error: {error.filename or 'cannot write'}: {error.strerror or error}", error)
        _drop_output()
        return 2
    except Exception as error:
        if os.environ.get("GPU_LSMC_TRACEBACK"):
            raise
        _report(f"internal error: {type(error).__name__}: {error}", error)
        say("this is a defect; GPU_LSMC_TRACEBACK=1 shows where it arose")
        return 3


def _dispatch(arguments: list[str]) -> int:
    names = commands.names()
    name = arguments[0] if arguments else ""
    if name in ("-V", "--version"):
        from importlib.metadata import version

        print(f"gpu-lsmc {version('gpu-lsmc')}")
        return 0
    if name in ("", "-h", "--help", "help"):
        print(_overview(names), file=sys.stdout if name else sys.stderr)
        return 0 if name else 2
    if name not in names:
        raise InputError(
            f"{quoted(name)} is not a command{suggestion(name, names)}; "
            f"start with one of {', '.join(names)}"
        )
    command = importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}")
    parser = Parser(prog=f"gpu-lsmc {name}", description=command.__doc__)
    command.configure(parser)
    try:
        args = parser.read(arguments[1:])
    except SystemExit:  # After --help.
        return 0
    return int(command.run(args))


def _overview(names: list[str]) -> str:
    width = max(map(len, names))
    listing = "\n".join(f"  {name:{width}}  {commands.summary(name)}" for name in names)
    return (
        "usage: gpu-lsmc COMMAND [--help] ...\n       gpu-lsmc --version\n\n"
        "Price American and Bermudan options by least-squares Monte Carlo, on CUDA or the CPU.\n\n"
        f"commands:\n{listing}\n\nexample:\n"
        "  gpu-lsmc price --type put --spot 36 --strike 40 --vol 0.2 --rate 0.06 --maturity 1"
    )


def _report(message: str, error: BaseException) -> None:
    for line in (message, *getattr(error, "__notes__", ())):
        say(line)


def _drop_output() -> None:
    """If standard output is what failed, keep Python from flushing it again on its way out."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    def terminate(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
