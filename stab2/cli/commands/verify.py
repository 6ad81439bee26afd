"""`stab2 verify`: check the paper's statements and the stored tables."""

from dataclasses import asdict
from typing import Annotated

import stab2
from stab2.cli import options
from stab2.cli.options import argument, flag, option
from stab2.cli.output import print_json, print_table, wrapped
from stab2.errors import VerificationError


def _claim_names() -> list[str]:
    """Return the words that the shell offers for CLAIM."""
    return list(stab2.theory.claims())


def verify(
    claims: Annotated[
        list[str] | None,
        argument(
            "[CLAIM]...",
            "The names of the claims to check, such as lemma3. By default all are checked. --list "
            "shows the names.",
            _claim_names,
        ),
    ] = None,
    examples: Annotated[
        int,
        option(
            "N",
            "The number of random points on which a sampled claim is tested. A numerical test "
            "instead takes one random graph for every 20 examples.",
        ),
    ] = 100,
    seed: Annotated[int, option("S", "The seed for the random examples.")] = 0,
    as_json: options.AsJson = False,
    list_only: Annotated[
        bool, flag("--list", "List the claims with their statements, and do not check them.")
    ] = False,
) -> None:
    """Check the paper's lemmas and theorems, and the facet tables.

    The paper is E. Gaar, arXiv:2003.13605. A claim that is reported as sampled
    has only survived random tests, and is not proved.
    """
    from stab2.theory import catalogue
    from stab2.theory.outcome import checked_effort

    names = catalogue.select(claims or ())
    if list_only:
        rows = [(name, catalogue.claims()[name]) for name in names]
        if as_json:
            print_json([{"claim": name, "statement": statement} for name, statement in rows])
        else:
            print_table(("claim", "statement"), rows)
        return

    effort = checked_effort(examples, seed)
    verdicts = []
    for name in names:
        verdict = catalogue.run(name, effort)
        verdicts.append(verdict)
        if not as_json:
            print(_verdict_line(verdict, name_width=max(map(len, names))), flush=True)
    if as_json:
        print_json(list(map(asdict, verdicts)))
    failed = [verdict.claim for verdict in verdicts if not verdict.passed]
    if failed:
        raise VerificationError(f"not verified: {', '.join(failed)}")


def _verdict_line(verdict: "stab2.theory.Verdict", name_width: int) -> str:
    claim = verdict.claim.ljust(name_width)
    if verdict.passed:
        # A claim that something is false passes with a counterexample.
        text = ": ".join(part for part in (verdict.detail, verdict.counterexample) if part)
        return wrapped(text, head=f"ok      {claim}  {verdict.method:9}  ")
    reason = verdict.detail
    if verdict.counterexample:
        reason = f"counterexample: {verdict.counterexample}"
    return wrapped(reason, head=f"FAILED  {claim}  ")
