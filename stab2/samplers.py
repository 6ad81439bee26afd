"""`solve` as a sampler for dimod. This module needs the extra ``dimod``."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, SupportsFloat

import numpy as np

from stab2.errors import InputError
from stab2.formats.results.certificate_file import StoredCertificate
from stab2.graphs.model_input import is_dimod_model
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.runtime.executors import DaskClient
from stab2.runtime.figures import float_below
from stab2.search.result import SearchProgress
from stab2.search.solve import solve

try:
    import dimod
except ModuleNotFoundError as error:
    if error.name != "dimod":
        raise
    raise ModuleNotFoundError(
        "stab2.samplers needs dimod: install stab2 with the extra `dimod`, or pip install dimod",
        name="dimod",
    ) from None

__all__ = ["Stab2Sampler"]

# The arguments of `solve` that the sampler passes on.
_PARAMETERS = (
    "time_limit",
    "gap",
    "checkpoint",
    "seed",
    "jobs",
    "executor",
    "scheduler",
    "progress",
)


class Stab2Sampler(dimod.Sampler):  # type: ignore[misc]
    """A dimod sampler that finds a sample of least energy by branch and cut, and proves it.

    Like every sampler of dimod, it also has the methods ``sample_qubo`` and ``sample_ising``, which
    take dicts and call `sample`.

    Examples
    --------
    >>> import dimod, stab2
    >>> bqm = dimod.BQM({"a": -1, "b": -0.5}, {"ab": 1, "bc": 1, "ac": 1}, 0, "SPIN")
    >>> sampleset = Stab2Sampler().sample(bqm, time_limit=60)
    >>> float(sampleset.first.energy), sampleset.info["status"], sampleset.info["bound"]
    (-2.5, 'optimal', -2.5)
    >>> stab2.check_certificate(sampleset.info["certificate"], bqm).optimum
    Fraction(-5, 2)
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of `sample`. None of them depends on a property."""
        return {name: [] for name in _PARAMETERS}

    @property
    def properties(self) -> dict[str, object]:
        """Further facts about the sampler, of which there are none."""
        return {}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        time_limit: float | None = None,
        gap: SupportsFloat | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        seed: int | None = None,
        jobs: int | None = None,
        executor: Executor | DaskClient | None = None,
        scheduler: str | None = None,
        progress: Callable[[SearchProgress], None] | None = None,
        **unknown: object,
    ) -> dimod.SampleSet:
        """Return the best sample that was found, as the only row of a ``dimod.SampleSet``.

        ``bqm`` is a ``dimod.BinaryQuadraticModel``. The keyword arguments are those of
        `stab2.solve`. Others, such as ``num_reads``, are ignored with dimod's warning. The ``info``
        of the sample set has these keys:

        "status"
            As in a `SearchResult`. If it is "optimal", no sample has a lower energy.
        "bound"
            A float that is proved to be at most the energy of any sample, offset included.
        "certificate"
            The proof, for `stab2.check_certificate` and `stab2.write_certificate`.
        """
        self.remove_unknown_kwargs(**unknown)
        if not is_dimod_model(bqm):
            raise InputError(
                f"sample takes a BinaryQuadraticModel, not this {type(bqm).__name__}: "
                "sample_qubo and sample_ising take dicts"
            )
        result = solve(
            bqm,
            time_limit=time_limit,
            gap=gap,
            checkpoint=checkpoint,
            seed=0 if seed is None else seed,
            jobs=jobs,
            executor=executor,
            scheduler=scheduler,
            progress=progress,
        )
        sample = result.sample
        labels = list(bqm.variables)
        row = np.array([[sample[label] for label in labels]], dtype=np.int8)
        sampleset = _CertifiedSampleSet.from_samples_bqm((row, labels), bqm)
        # dimod adds up an energy in floating point, which can take it a little below the bound.
        bound = float_below(result.certificate.bound)
        [energy] = sampleset.record.energy.tolist()
        sampleset.info.update(
            status=result.status,
            bound=float(energy) if energy < bound else bound,
            certificate=_as_document(result.certificate),
        )
        return sampleset


class _CertifiedSampleSet(dimod.SampleSet):  # type: ignore[misc]
    """A sample set whose certificate is still valid after it has been serialised."""

    def to_serializable(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        """Return what dimod's method does, with the certificate as its file would have it."""
        serialised: dict[str, Any] = super().to_serializable(*arguments, **options)
        serialised["type"] = dimod.SampleSet.__name__
        # dimod writes true and false as 1 and 0, which the checker would refuse.
        certificate = self.info.get("certificate")
        if isinstance(certificate, StoredCertificate):
            serialised["info"]["certificate"] = {**certificate, "tree": list(certificate["tree"])}
        return serialised


def _as_document(certificate: TreeCertificate) -> StoredCertificate:
    """Return a proof as dicts and sequences, since dimod can serialise only those."""
    header, *records = certificate.lines()
    return StoredCertificate(json.loads(header), tree=_TreeRecords(tuple(records)))


@dataclass(frozen=True)
class _TreeRecords(Sequence[Any]):
    """The records of a tree, each parsed when it is read.

    Parsed, they would take many times the memory, and dimod copies ``info`` in many operations.
    """

    lines: tuple[bytes, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return _TreeRecords(self.lines[index])
        return json.loads(self.lines[index])

    def __eq__(self, other: object) -> bool:
        # A sample set that has been serialised comes back with a list, and should still be equal.
        return isinstance(other, Sequence) and list(self) == list(other)
