"""The tuning parameters and size limits of a conversion. `RunSettings` carries them.

A *row* is a given inequality of the cone {f : rows·f ≥ 0}, and a *ray* is one of the extreme rays
that the conversion has to find.
"""

from dataclasses import dataclass

#: The memory that a coefficient of a result takes, on its way from an array to the text of a file.
BYTES_PER_COEFFICIENT = 40


@dataclass(frozen=True)
class MethodSettings:
    """Which method is used for which input, and how large a result may be."""

    #: The double description runs first, until it needs more than this many rays at a time. Up to
    #: here, listing the rays is faster than looking for symmetries.
    rays_before_symmetry: int = 5000
    #: With more rows than this, the result is often much shorter than the input. The rays are then
    #: sampled, and symmetries are sought on the rays if those are fewer.
    many_rows: int = 3000
    #: Symmetries are sought on up to this many rows. It cannot be raised, because the kernels
    #: number the rows in 16 bits.
    max_symmetric_rows: int = 2**16 - 1
    #: The most coefficients that are held at a time. A larger conversion is refused.
    max_coefficients: int = 200_000_000
    #: A long coefficient counts once more towards that limit for every this many of its bits.
    bits_per_coefficient: int = 40
    #: Orbits are not expanded to a list that would have more pairs of a row and a ray than this.
    max_incidences: int = 10**8
    #: cddlib checks results of up to this many rays. It answers no signal, so it only gets work
    #: that takes a moment.
    max_rays_for_cddlib: int = 2000
    #: Up to this many rows are tested for redundancy one by one. With more, it is faster to
    #: convert, and to read the redundant rows off the incidences.
    max_rows_tested_singly: int = 1000


@dataclass(frozen=True)
class DoubleDescriptionSettings:
    """How the double description shares out its work.

    *Work* is counted in comparisons of two machine words, which take about a nanosecond each.
    """

    #: Two orders of the rows take turns. The one that has been cheaper for the same number of rows
    #: gets this many times the work of the other, which may still turn out to be faster.
    leader_share: int = 2
    #: That factor when the two cost nearly the same, as they do on random input. The other order
    #: then has little to gain.
    leader_share_if_close: int = 8
    #: Two costs are nearly the same if their ratio is at most this.
    close_cost_ratio: float = 1.5
    #: The rays are sorted before the search for edges if that search would take more than this
    #: much work per ray.
    min_work_per_ray_to_sort: int = 200
    #: The work of one task, when a search for edges is split among workers.
    work_per_task: int = 10**7
    #: A search is split into at most this many tasks for each worker.
    max_tasks_per_job: int = 32


@dataclass(frozen=True)
class SymmetrySettings:
    """How much effort goes into finding symmetries, and when they are used."""

    #: The search for symmetries gives up after reading this many matrix entries, which takes about
    #: five seconds.
    max_entries_read: int = 10**10
    #: For up to this many rows, the matrix of their inner products is stored. For more, only its
    #: two factors are.
    max_rows_stored: int = 3000
    #: A group of a lower order than this does not repay an adjacency decomposition.
    min_group_order: int = 8
    #: Redundant rows are removed only if that takes at most this many tests, one for each orbit.
    #: Each test solves a least-squares problem over all rows.
    max_redundancy_tests: int = 3000


@dataclass(frozen=True)
class SamplingSettings:
    """How many random walks are made to guess the rays of a cone."""

    #: The number of walks that run together, and share each matrix product.
    walks_per_batch: int = 32
    #: The guess is ready once this many walks for each known ray have found nothing new.
    fruitless_walks_per_ray: int = 4
    #: Sampling gives up beyond this many rays, because the proof has to convert them back.
    max_rays: int = 512
    #: From this many walks on, `max_share_of_new_rays` applies.
    trial_walks: int = 128
    #: If a greater share of the walks has ended at a new ray, the rays are too many to sample.
    max_share_of_new_rays: float = 0.9
    #: The most steps towards an interior point. A cone that needs more is too flat to walk in.
    max_centring_steps: int = 50


@dataclass(frozen=True)
class CheckpointSettings:
    """When a conversion is saved, and what a save is expected to cost."""

    #: Work of fewer seconds than this is not worth saving, even when it is interrupted.
    first_pause: float = 1.0
    #: The least number of seconds before each regular save of a double description.
    min_pause_for_rays: float = 20.0
    #: That pause also lasts at least this many seconds for each coordinate of each ray, which is
    #: twenty times what it takes to save one.
    pause_per_entry: float = 5e-6
    #: The bytes of memory that saving a coordinate takes, besides one for each of its bits.
    bytes_per_entry: int = 100
