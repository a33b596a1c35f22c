"""The command line. A command's flags come from its options; it calls the function and prints.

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
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any, NoReturn

import typer

from .._common.errors import InputError
from .._common.version import __version__
from .._options import COMMANDS, Options
from .flags import Command, signature_of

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
    for name, options in COMMANDS.items():
        text = _help_of(options)
        register = application.command(name, cls=Command, help=text, short_help=text.split("\n")[0])
        register(_guarded(_command(options, own_process)))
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


def _help_of(command: Callable[..., Any]) -> str:
    """The docstring, marked so that paragraphs with indented lines are not wrapped again."""
    paragraphs = (inspect.getdoc(command) or "").split("\n\n")
    return "\n\n".join(
        f"\b\n{text}" if "\n " in f"\n{text}" and "\b" not in text else text for text in paragraphs
    )


def _command(options: type[Options], own_process: bool) -> Callable[..., None]:
    name = options.command()

    def run(**flags: Any) -> None:
        with _spare(options, flags) if own_process and options.fits_with else nullcontext():
            result = getattr(import_module(f".._commands.{name}", __name__), name)(**flags)
            # A command that writes no report has a module here that prints its result.
            printer = f".{name}" if find_spec(f".{name}", __name__) else ".terminal"
            import_module(printer, __name__).show(result, flags)

    run.__signature__ = signature = signature_of(options)  # type: ignore[attr-defined]
    run.__annotations__ = {key: each.annotation for key, each in signature.parameters.items()}
    return run


def _spare(options: type[Options], flags: dict[str, Any]) -> AbstractContextManager[Any]:
    from .._execution import keeping_a_spare

    workers = 1 if flags["scheduler"] else flags["workers"]
    needs = [f"comparemodels.{options.fits_with}", "lmfit"]
    return keeping_a_spare(workers, needs, ["comparemodels._report.figures"])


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
