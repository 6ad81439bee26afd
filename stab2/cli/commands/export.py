"""`stab2 export`: the SDP of a level, or of chosen subsets, for other solvers."""

from typing import Annotated

from stab2.cli import options
from stab2.cli.graph_input import note_the_rows
from stab2.cli.options import choice, option
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, open_output, warn_of_suffix
from stab2.cli.problem_input import ProblemInput
from stab2.errors import InputError
from stab2.runtime.figures import counted


def export(
    graph: options.ProblemArgument,
    level: Annotated[
        int | None,
        option(
            "K",
            "The level of the hierarchy, which constrains every subset of K vertices. Level 0 is "
            "the plain SDP.",
        ),
    ] = None,
    subsets: options.Subsets = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    maximize: options.Maximize = False,
    restriction: options.Restriction = None,
    hierarchy: options.Hierarchy = "esh",
    representation: Annotated[
        str,
        choice(
            "NAME",
            "facets hull auto",
            "How each constraint is written: {}. With facets it is a list of inequalities, and "
            "with hull it is a convex combination of the polytope's extreme points. auto takes "
            "the cheaper of the two.",
        ),
    ] = "auto",
    complement: options.Complement = False,
    input_format: options.ProblemFormat = None,
    output: options.Output = None,
) -> None:
    """Write the SDP in SDPA sparse format (.dat-s), for CSDP, SDPA and other solvers.

    Choose the constraints with --level, with --subsets, or with both.
    """
    from stab2.formats.results.sdpa import write_sdpa
    from stab2.formats.results.subsets import read_subsets
    from stab2.models.standard_form import check_memory_for_export, standard_form

    if level is None and subsets is None:
        raise InputError("say what to export: --level K (0 is the plain SDP), or --subsets FILE")
    check_outputs(output, inputs=[graph, subsets, restriction])
    warn_of_suffix(output, ("dat-s", "dat", "sdpa"), "SDPA's sparse format")
    problem_input = ProblemInput(problem, input_format, complement, minimize, restriction, maximize)
    instance = problem_input.load(graph, check_memory_for_export)
    listed_subsets = None if subsets is None else read_subsets(subsets, instance.graph)
    form = standard_form(instance, level, listed_subsets, hierarchy, representation)
    note_the_rows(instance.graph, instance.traits.name_of_variables)

    facts = [instance.traits.name_of_hierarchy(hierarchy), f"n = {instance.n}", f"m = {instance.m}"]
    if level is not None:
        facts.append(f"level {level}")
    if listed_subsets is not None:
        facts.append(counted(len(listed_subsets), "chosen subset"))
    goal = instance.goal.replace("xᵀQx", "x'Qx")  # The file's comment is in ASCII.
    if instance.minimize:
        meaning = f"The optimum, negated, bounds {goal} from below."
    else:
        meaning = f"The optimum bounds {goal} from above."
    with open_output(output) as stream:
        write_sdpa(stream, form, comment=f"stab2: {', '.join(facts)}. {meaning}")
    if instance.minimize:
        note(meaning)
    note(f"wrote an SDP with a matrix of order {form.order} and {len(form.b):,} equations")
