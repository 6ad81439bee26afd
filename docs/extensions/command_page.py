"""A Sphinx extension that writes the page of commands from the program's own help.

The commands are appended to the introduction in reference/commands.md.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import typer
from sphinx.application import Sphinx

from stab2.cli.app import COMMANDS, build_app

PAGE = "reference/commands"


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", _append_commands)
    # Sphinx cannot see that a help text has changed, so it reads this page in every build.
    app.connect("env-get-outdated", lambda *_: [PAGE])
    return {"parallel_read_safe": True}


def label_of(command_line: str) -> str:
    """Return the label of a command's section, such as "stab2-porta-dim" for "stab2 porta dim"."""
    return command_line.replace(" ", "-")


def _append_commands(app: Sphinx, page: str, source: list[str]) -> None:
    if page == PAGE:
        source[0] = "\n\n".join([source[0], *_paragraphs()])


def _paragraphs() -> Iterator[str]:
    """Yield the Markdown for all commands, under the headings that `stab2 --help` has."""
    program: Any = typer.main.get_command(build_app())
    yield from _parameter_table(program)
    for heading, names in groupby(COMMANDS, key=COMMANDS.get):
        yield f"## {heading}"
        for name in names:
            yield from _section(f"stab2 {name}", program.commands[name], depth=3)


def _section(command_line: str, command: Any, depth: int) -> Iterator[str]:
    """Yield the paragraphs about one command, and then those about its subcommands."""
    yield f"({label_of(command_line)})="
    yield f"{'#' * depth} {command_line}"
    yield _escaped(command.help)
    subcommands = getattr(command, "commands", {})
    for name, subcommand in subcommands.items():
        yield from _section(f"{command_line} {name}", subcommand, depth + 1)
    if not subcommands:
        arguments = [_synopsis(each) for each in command.params if _is_argument(each)]
        usage = " ".join([command_line, *arguments, "[OPTIONS]"])
        yield f"```text\n{usage}\n```"
        yield from _parameter_table(command)


def _parameter_table(command: Any) -> Iterator[str]:
    """Yield the table of a command's arguments and options."""
    rows = [
        f"| `{_synopsis(parameter)}` | {_meaning(parameter)} |"
        for parameter in command.params
        if not parameter.hidden
    ]
    yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _synopsis(parameter: Any) -> str:
    """Return a parameter as it is typed, such as "FILE" or "--jobs, -j N"."""
    if not _is_argument(parameter):
        flags = ", ".join(parameter.opts + parameter.secondary_opts)
        if parameter.is_flag:
            return flags
        return f"{flags} {parameter.metavar or parameter.name.upper()}"
    name = parameter.metavar or parameter.name.upper()
    if parameter.required or name.startswith("["):
        return name
    return f"[{name}]"


def _meaning(parameter: Any) -> str:
    """Return a parameter's help text, followed by its default if the help shows one."""
    text = _escaped(parameter.help)
    is_flag = getattr(parameter, "is_flag", False)
    if parameter.show_default and parameter.default is not None and not is_flag:
        return f"{text} Default: `{parameter.default}`."
    return text


def _escaped(text: str) -> str:
    """Return Markdown that shows a help text as it is, with its options set as code."""
    # The pieces alternate between plain text, which is escaped, and an option.
    pieces = re.split(r"(?<![\w-])(--[a-z][a-z-]*)", text)
    pieces[::2] = [re.sub(r"([\\`*_$|<>\[\]&])", r"\\\1", piece) for piece in pieces[::2]]
    pieces[1::2] = [f"`{option}`" for option in pieces[1::2]]
    return "".join(pieces)
