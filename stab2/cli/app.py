"""The `stab2` program: finds the command, and turns failures into one line and an exit status."""

import logging
import os
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from stab2 import __version__
from stab2.cli.output import note
from stab2.errors import InputError, Stab2Error, Stab2Warning, TooLargeError
from stab2.runtime.files import describe, errors_named
from stab2.runtime.signals import termination_as_ctrl_c

# By heading in the help. Each is the function of that name in the module of that name.
_GROUPS = {
    "The three main uses: facets, the theory, and bounds": ("table", "facets", "verify", "bound"),
    "The optimum, and proofs": ("solve", "check", "member"),
    "Experiments": ("sweep", "protocol"),
    "With other programs: SDP solvers, PORTA, cdd, lrs": ("export", "vertices", "traf", "porta"),
}
_PORTA = ("dim", "fctp", "fmel", "iespo", "portsort", "posie", "traf", "vint")
_COMMON = {"help_option_names": ["-h", "--help"]}
COMMANDS = {name: heading for heading, names in _GROUPS.items() for name in names}


def build_app(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Return the program with the given commands."""
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(context_settings=_COMMON)(_root)
    for name in commands:
        if name == "porta":
            group = typer.Typer(help="PORTA's programs, with their flags and names of files.")
            for program in _PORTA:
                _declare(group, program if program == "traf" else f"porta.{program}")
            app.add_typer(
                group, name=name, context_settings=_COMMON, rich_help_panel=COMMANDS[name]
            )
        else:
            _declare(app, name, COMMANDS[name])
    return app


def _declare(app: typer.Typer, path: str, heading: str | None = None) -> None:
    module, name = import_module(f"stab2.cli.commands.{path}"), path.rpartition(".")[2]
    settings = _COMMON | getattr(module, "CONTEXT", {})
    app.command(name, context_settings=settings, rich_help_panel=heading)(getattr(module, name))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stab2 {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Exact facets of the squared stable set polytope, and certified bounds built on them.

    To add the facets to a cvxpy model, see stab2.exact_subgraph_constraints in Python.
    """


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command. The status is 1 for a failure, 2 for bad input and 130 after a signal."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] in (["table"], ["facets"], ["traf"], ["porta"]) and "numpy" not in sys.modules:
        # These use next to no BLAS, whose idle threads would spin on the cores that they need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("stdout", "stderr"):
        # Python has None for a closed stream, and print() would then send notes to the results.
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        stream = getattr(sys, name)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), termination_as_ctrl_c():
        warnings.simplefilter("default", Stab2Warning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        # Dask logs tracebacks about a lost scheduler, which we report in one line.
        logging.disable(logging.CRITICAL)
        status = _run([*arguments, "--help"] if arguments in ([], ["porta"]) else arguments)
        logging.disable(logging.NOTSET)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python flushes once more on leaving, which must not complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)


def _run(arguments: list[str]) -> int:
    try:
        # Loading only the command that was asked for keeps start-up short.
        app = build_app(COMMANDS.keys() & arguments[:1] or COMMANDS)
        # Every other file has put its own name on an error by now.
        with errors_named("standard output"):
            status = app(arguments, prog_name="stab2", standalone_mode=False)
            sys.stdout.flush()
    except BrokenPipeError:
        return 1
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except (InputError, TooLargeError) as error:
        return _fail(str(error), 2)
    except Stab2Error as error:
        return _fail(str(error), 1)
    except OSError as error:
        return _fail(describe(error), 1)
    except MemoryError:
        from stab2.runtime.memory import tightest_limit

        return _fail(f"out of memory, under {tightest_limit()}", 1)
    except Exception as error:
        # Typer's usage errors have no public base class in all of its versions.
        if not hasattr(error, "format_message"):
            raise
        return _fail(error.format_message(), 2)
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int) -> int:
    note(f"error: {' '.join(message.splitlines())}")
    return status
