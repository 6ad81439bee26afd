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
from stab2.cli.model_help import kind_of_model, reword_help
from stab2.cli.output import note
from stab2.errors import InputError, Stab2Error, Stab2Warning, TooLargeError
from stab2.runtime.files import describe, errors_named
from stab2.runtime.signals import termination_as_ctrl_c

# The commands by their heading in the help. Each is the function of that name in the module of
# that name under commands/.
_COMMANDS_BY_HEADING = {
    "The three main uses: facets, the theory, and bounds": ("table", "facets", "verify", "bound"),
    "Your own inequality or matrix": ("inequality", "member"),
    "The optimum, and proofs": ("solve", "check"),
    "Experiments": ("sweep", "protocol"),
    "With other programs: SDP solvers, PORTA, cdd, lrs": ("export", "vertices", "traf", "porta"),
}
#: The heading of each command.
COMMANDS = {name: heading for heading, names in _COMMANDS_BY_HEADING.items() for name in names}

# The subcommands of `stab2 porta`.
_PORTA_PROGRAMS = ("dim", "fctp", "fmel", "iespo", "portsort", "posie", "traf", "vint")
# These commands use next to no BLAS, whose idle threads would spin on the cores that they need.
_COMMANDS_WITHOUT_BLAS = ("table", "facets", "traf", "porta")
# Typer's context settings for every command. A command's module may add to them in its CONTEXT.
_COMMON_CONTEXT = {"help_option_names": ["-h", "--help"]}

# The exit statuses.
_FAILURE = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


def build_app(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Return the program with the given commands."""
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(context_settings=_COMMON_CONTEXT)(_root)
    for name in commands:
        heading = COMMANDS[name]
        if name == "porta":
            app.add_typer(
                _porta_group(), name=name, context_settings=_COMMON_CONTEXT, rich_help_panel=heading
            )
        else:
            _add_command(app, name, heading)
    return app


def _porta_group() -> typer.Typer:
    group = typer.Typer(help="Run PORTA's programs, with PORTA's flags and file names.")
    for program in _PORTA_PROGRAMS:
        # `stab2 porta traf` is the same command as `stab2 traf`.
        _add_command(group, "traf" if program == "traf" else f"porta.{program}")
    return group


def _add_command(app: typer.Typer, module_name: str, heading: str | None = None) -> None:
    """Add the command of a module under commands/, such as "bound" or "porta.dim"."""
    module = import_module(f"stab2.cli.commands.{module_name}")
    name = module_name.rpartition(".")[2]
    context = _COMMON_CONTEXT | getattr(module, "CONTEXT", {})
    register = app.command(name, context_settings=context, rich_help_panel=heading)
    register(getattr(module, name))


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
    if arguments is None:
        arguments = sys.argv[1:]
    # OpenBLAS reads this variable only when numpy loads it.
    if arguments and arguments[0] in _COMMANDS_WITHOUT_BLAS and "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments in ([], ["porta"]):
        arguments = [*arguments, "--help"]
    _prepare_standard_streams()
    with warnings.catch_warnings(), termination_as_ctrl_c():
        warnings.simplefilter("default", Stab2Warning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        # Dask logs tracebacks about a lost scheduler, which we report in one line.
        logging.disable(logging.CRITICAL)
        status = _run(arguments)
        logging.disable(logging.NOTSET)
    _flush_standard_streams()
    sys.exit(status)


def _prepare_standard_streams() -> None:
    """Make sure that both streams exist, and that they escape what their encoding lacks."""
    for name in ("stdout", "stderr"):
        # Python has None for a closed stream, and print() would then send notes to the results.
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        stream = getattr(sys, name)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _flush_standard_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python flushes once more on leaving. That must not complain, so it goes nowhere.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run(arguments: list[str]) -> int:
    """Run a command, report any error in one line, and return the exit status."""
    # Loading only the command that was asked for keeps start-up short.
    names_a_command = bool(arguments) and arguments[0] in COMMANDS
    try:
        app = build_app(arguments[:1] if names_a_command else COMMANDS)
        program = typer.main.get_command(app)
        kind = kind_of_model(arguments)
        if names_a_command and kind is not None:
            reword_help(program.commands[arguments[0]], kind)  # type: ignore[attr-defined]
        # An error about any other file already carries that file's name when it arrives here.
        with errors_named("standard output"):
            status = program.main(arguments, prog_name="stab2", standalone_mode=False)
            sys.stdout.flush()
    except BrokenPipeError:
        return _FAILURE
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except (InputError, TooLargeError) as error:
        return _fail(str(error), _BAD_INPUT)
    except Stab2Error as error:
        return _fail(str(error), _FAILURE)
    except OSError as error:
        return _fail(describe(error), _FAILURE)
    except MemoryError:
        from stab2.runtime.memory import tightest_limit

        return _fail(f"out of memory, under {tightest_limit()}", _FAILURE)
    except Exception as error:
        # Typer's usage errors have no public base class in all of its versions.
        if not hasattr(error, "format_message"):
            raise
        return _fail(error.format_message(), _BAD_INPUT)
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int) -> int:
    note(f"error: {' '.join(message.splitlines())}")
    return status
