"""The command line. Each command parses its flags, calls the public function and prints.

Nothing heavy is imported until a command runs, so that `--help` is quick.
"""

import atexit
import errno
import functools
import gc
import inspect
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from .._common.errors import InputError
from .._common.version import __version__

# In the order of a user's work.
COMMANDS = (
    "compare",
    "simulate",
    "scenarios",
    "waves",
    "sensitivity",
    "backtest",
    "forecast",
    "score",
    "reproduce",
    "data",
    "models",
    "report",
    "rerun",
)
# The commands that share fits among processes, and what those need.
_FITTING = {"compare": "_calibration", "backtest": "_forecast", "forecast": "_forecast"}
BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> NoReturn:
    """Run one command, and exit with its status."""
    if argv is None:
        _prepare_process()
    arguments = sys.argv[1:] if argv is None else list(argv)
    try:
        _application(own_process=argv is None)(
            args=arguments or ["--help"], prog_name="comparemodels"
        )
    except KeyboardInterrupt:  # before any command began
        sys.exit(INTERRUPTED)
    sys.exit(0)


def _prepare_process() -> None:
    """Settings that are ours to make only when the whole process is this command."""
    # BLAS would start a thread per core on import, and every task then limits it to one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching all that Numba and pandas have made for garbage would slow the start and the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a place's name may not fit the terminal's code page
            stream.reconfigure(errors="backslashreplace")


def _application(own_process: bool) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback(help=_help_of(_overview))(_overview)
    for name in COMMANDS:
        command = import_module(f".{name}", __name__).command
        if own_process and name in _FITTING:
            command = _with_spare(command, _FITTING[name])
        summary = _help_of(command).split("\n\n")[0]
        application.command(name, help=_help_of(command), short_help=summary)(_guarded(command))
    return application


def _print_version(asked: bool) -> None:
    if asked:
        print(f"comparemodels {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Calibrate epidemic models to one surveillance series, and score them side by side.

    Example:
        comparemodels compare --data kenya --out run
    """


def _help_of(command: Callable[..., None]) -> str:
    """The docstring, marked so that paragraphs with indented lines are not wrapped again."""
    paragraphs = (inspect.getdoc(command) or "").split("\n\n")
    return "\n\n".join(
        f"\b\n{text}" if "\n " in f"\n{text}" and "\b" not in text else text for text in paragraphs
    )


def _with_spare(command: Callable[..., None], package: str) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**flags: Any) -> None:
        from .._execution import keeping_a_spare

        workers = 1 if flags["scheduler"] else flags["workers"]
        with keeping_a_spare(
            workers, [f"comparemodels.{package}"], ["comparemodels._report.figures"]
        ):
            command(**flags)

    return run


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with one message in place of a traceback for what the user can mend."""

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        try:
            command(**flags)
        except InputError as mistake:
            _stop(f"Error: {mistake}", BAD_INPUT, mistake)
        except OSError as failure:
            if failure.errno == errno.EPIPE:  # as in `| head`; Typer ends quietly
                raise
            place = f"{failure.filename}: " if failure.filename else ""
            _stop(f"Error: {place}{failure.strerror or failure}.", BAD_INPUT, failure)
        except MemoryError as failure:
            _stop("Error: out of memory. Ask for fewer samples or days.", BAD_INPUT, failure)
        except (KeyboardInterrupt, ImportError) as interrupt:
            # A compiled module reports Ctrl-C during its import as an ImportError.
            if KeyboardInterrupt not in (type(interrupt), type(interrupt.__cause__)):
                raise
            advice = "" if hasattr(interrupt, "__notes__") else " Run the same command to resume."
            _stop(f"\nInterrupted.{advice}", INTERRUPTED, interrupt)

    return run


def _stop(message: str, status: int, cause: BaseException) -> NoReturn:
    print(message, *getattr(cause, "__notes__", ()), sep="\n", file=sys.stderr)
    raise typer.Exit(status)
