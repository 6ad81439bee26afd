"""The tuning parameters of adjacency decomposition. They change its time, and not its result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DecompositionSettings:
    """How the work is divided into tasks, and when a face is listed rather than decomposed.

    The terms are those of the module `cone`. A *member* is one facet of an orbit, and an *open
    member* is a member of an open orbit.
    """

    #: Facets that are found by random rotations to start the search. Most of them are among the
    #: largest facets, so it takes many to find a small one.
    initial_facets: int = 64

    #: Tasks in flight for each job. The second one keeps the job busy while the main thread
    #: handles the result of the first.
    tasks_per_job: int = 2
    #: A task takes further facets until their estimated work reaches this. The work of a facet is
    #: the square of its surplus, plus `least_work_per_facet`.
    work_per_task: int = 2000
    #: The estimated work of a facet that is a simplex, in the units of `work_per_task`.
    least_work_per_facet: int = 8

    #: The recursion into a facet intersects each of its faces with every open member. With this
    #: many open members, that costs as much as listing a small facet. With more, the limit on the
    #: rays is raised for the facets of the cone.
    open_members_per_small_facet: int = 1000
    #: That limit is raised by at most this factor. With more rays, any recursion is faster.
    max_limit_factor: int = 100
    #: With more open members the recursion takes too long, and facets are listed without a limit.
    max_open_members: int = 2**28
    #: The same holds if the recursion would have to keep more members than this in memory.
    max_stored_members: int = 2**23

    #: Within the recursion, intersecting one face with this many open members costs as much as
    #: listing a small face. With more, the limit on the rays is raised for those faces.
    open_members_per_small_face: int = 2**19
    #: The recursion stops trying to list the faces of some surplus once that has failed this many
    #: times as often as it has succeeded.
    failures_per_success: int = 8
    #: The cost of closing a face is guessed to double with this many more points on it. The guess
    #: decides which facets are spared.
    points_per_doubling: int = 2

    #: An orbit of up to this many members is stored in full, since it fits into the processor's
    #: cache. A larger one is stored up to the normal subgroup, if the cone has one.
    max_orbit_stored_in_full: int = 2**16
