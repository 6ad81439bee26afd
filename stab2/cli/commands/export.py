"""`stab2 export`: the SDP of a level, or of chosen subsets, for other solvers."""

from typing import Annotated

from stab2.cli import options
from stab2.cli.graph_input import note_the_rows
from stab2.cli.options import choice, option
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, open_output, warn_of_suffix
from stab2.cli.problem_input import ProblemInput
from stab2.errors import InputError


def export(
    graph: options.GraphArgument,
    level: Annotated[int | None, option("K", "Constrain all subsets of order K. 0 is ϑ.")] = None,
    subsets: options.Subsets = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    restriction: options.Restriction = None,
    hierarchy: options.Hierarchy = "esh",
    representation: Annotated[
        str, choice("NAME", "facets hull auto", "auto is the cheaper.")
    ] = "auto",
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    output: options.Output = None,
) -> None:
    """Write the SDP in SDPA sparse format (.dat-s), for CSDP, SDPA and other solvers."""
    from stab2.formats.results.sdpa import write_sdpa
    from stab2.formats.results.subsets import read_subsets
    from stab2.models.standard_form import check_memory_for_export, standard_form

    if level is None and subsets is None:
        raise InputError("say what to export: --level K (0 is theta itself), or --subsets FILE")
    check_outputs(output, inputs=[graph, subsets, restriction])
    warn_of_suffix(output, ("dat-s", "dat", "sdpa"), "SDPA's sparse format")
    given = ProblemInput(problem, input_format, complement, minimize, restriction)
    plain = given.load(graph, check_memory_for_export)
    chosen = None if subsets is None else read_subsets(subsets, plain.graph)
    form = standard_form(plain, level, chosen, hierarchy, representation)
    note_the_rows(plain.graph)

    facts = [hierarchy.upper(), f"n = {plain.n}", f"m = {plain.m}"]
    facts += [] if level is None else [f"level {level}"]
    facts += [] if chosen is None else [f"{len(chosen)} chosen subsets"]
    goal = plain.goal.replace("xᵀQx", "x'Qx")
    meaning = f"The optimum bounds {goal} from above."
    meaning = f"The optimum, negated, bounds {goal} from below." if minimize else meaning
    with open_output(output) as stream:
        write_sdpa(stream, form, f"stab2: {', '.join(facts)}. {meaning}")
    if minimize:
        note(meaning)
    note(f"wrote an SDP with a matrix of order {form.order} and {len(form.b):,} equations")
