"""`stab2 verify`: check the paper's statements and the stored tables."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from stab2.cli.output import print_json, print_table
from stab2.errors import VerificationError

if TYPE_CHECKING:
    from stab2.theory import Verdict


def verify(
    claims: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CLAIM]...", help="Such as lemma3 or tables. By default, all."),
    ] = None,
    examples: Annotated[
        int, typer.Option(min=1, help="Points per sampled claim; one random graph for every 20.")
    ] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same output.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    list_only: Annotated[bool, typer.Option("--list", help="Only state the claims.")] = False,
) -> None:
    """Check the paper's lemmas and theorems, and the facet tables."""
    from stab2.theory import catalogue
    from stab2.theory.outcome import Effort

    names = catalogue.select(claims or ())
    if list_only:
        rows = [(name, catalogue.claims()[name]) for name in names]
        if as_json:
            print_json([{"claim": name, "statement": statement} for name, statement in rows])
        else:
            print_table(("claim", "statement"), rows)
        return

    verdicts = []
    for name in names:
        verdicts.append(catalogue.run(name, Effort(examples, seed)))
        if not as_json:
            print(_line(verdicts[-1], max(map(len, names))), flush=True)
    if as_json:
        print_json(list(map(asdict, verdicts)))
    if failed := [verdict.claim for verdict in verdicts if not verdict.passed]:
        raise VerificationError(f"not verified: {', '.join(failed)}")


def _line(verdict: "Verdict", width: int) -> str:
    if verdict.passed:
        text = ": ".join(filter(None, (verdict.detail, verdict.counterexample)))
        return f"ok      {verdict.claim:{width}}  {verdict.method:9}  {text}"
    reason = verdict.counterexample and f"counterexample: {verdict.counterexample}"
    return f"FAILED  {verdict.claim:{width}}  {reason or verdict.detail}"
