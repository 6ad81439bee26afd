"""The tuning parameters of branch and cut. They change its speed, and never its correctness."""

from dataclasses import dataclass, field

from stab2.bounds.settings import BoundSettings
from stab2.presolve.settings import PresolveSettings
from stab2.proofs.checker import STEPS_PER_SECOND
from stab2.search.linear.settings import LinearSettings
from stab2.termination import TailingOff


@dataclass(frozen=True)
class NodeSettings:
    """The work on one node. These settings travel to the workers with each task."""

    #: The steps that come before a relaxation.
    presolve: PresolveSettings = field(default_factory=PresolveSettings)
    #: The linear level, which sparse nodes get first.
    linear: LinearSettings = field(default_factory=LinearSettings)
    #: When a node gives up on its cuts, and branches.
    tailing_off: TailingOff = field(default_factory=TailingOff)
    #: The cutting planes, their solver and separators, and the saving of proofs.
    bound: BoundSettings = field(default_factory=BoundSettings)
    #: The order of the subgraphs that are constrained. None is the highest whose facets are listed.
    level: int | None = None
    #: Whether a node solves its SDP. If not, it has only the bound that needs no solver, which
    #: shows what the tree achieves alone.
    solves_relaxation: bool = True
    #: The solver does not tell two values apart that are closer than this, relative to their size.
    resolution: float = 1e-5
    #: If the user allows a gap, the solver's tolerance is at most this fraction of it.
    tolerance_per_gap: float = 0.5
    #: A gap that would need a finer tolerance than this, relative to the values, does not lower it.
    finest_resolution: float = 1e-9

    #: Nodes up to this order use short rounds, if their kind of problem prefers those.
    short_rounds_max_order: int = 320
    #: The first short round has one iteration for this many vertices.
    short_rounds_vertices_per_iteration: int = 8
    #: It has at least this many iterations.
    short_rounds_least_iterations: int = 10
    #: A short round adds up to this many cuts for each vertex.
    short_rounds_cuts_per_vertex: int = 30

    #: A node is branched without a bound if its ancestor's X predicts that it stays open. Leaving
    #: vertices out is taken to lower the bound by this fraction of what they added to it, because
    #: other vertices take their place.
    loss_by_leaving_out: float = 0.5
    #: Once this fraction of the ancestor's vertices is left out, its X predicts too little.
    most_left_out: float = 0.15


@dataclass(frozen=True)
class WorkerSettings:
    """Work in other processes."""

    #: Seconds that the search runs alone, for each local worker. A shorter one would not repay
    #: starting them.
    seconds_alone_per_worker: float = 0.1
    #: It runs alone for at most this many seconds.
    most_seconds_alone: float = 2.0
    #: A worker takes further nodes of its subtree for this many seconds, to repay the dispatch.
    seconds_per_task: float = 0.2
    #: Workers stop this many seconds before the time limit, so that their results arrive in time.
    seconds_to_return: float = 0.1
    #: With more open nodes than this for each process, a local worker queues one extra node. The
    #: search hears of its result only between two of its own rounds, and it would idle until then.
    open_nodes_for_a_spare: float = 2
    #: After this many deaths the workers are given up, since it must be the tasks that kill them.
    most_losses: int = 5
    #: Workers count as gone once none has answered for this many seconds.
    least_silence: float = 20.0
    #: That silence must also be this multiple of the longest wait for a node or an answer.
    silence_factor: float = 5


@dataclass(frozen=True)
class SearchSettings:
    """The tuning parameters of a search."""

    node: NodeSettings = field(default_factory=NodeSettings)
    workers: WorkerSettings = field(default_factory=WorkerSettings)

    #: With more open nodes than this the search goes depth first, because each holds a warm start
    #: of about a megabyte.
    most_open_nodes: int = 200
    #: After the search, nodes that have no bound at all get this many seconds for a quick one.
    #: Without it the bound of the whole problem would be poor.
    seconds_to_wind_up: float = 1.0
    #: A checkpoint gets this many seconds however short the time limit is, so a small one is read
    #: and checked whole.
    least_seconds_to_resume: float = 1.0
    #: The checker's speed, by which the time left is turned into a limit on its work.
    checker_steps_per_second: float = STEPS_PER_SECOND
    #: The search works this many times as long as a report took, before it reports again. A report
    #: counts the open nodes, which is slow in a large tree.
    work_per_report: float = 30
    #: The history gets an entry when a bound moves, or the open nodes change by this fraction.
    least_change_of_open_nodes: float = 0.05
    #: Bytes of leaves that stay in memory, before they move to a temporary file.
    leaf_bytes_in_memory: int = 2**25


DEFAULT_SEARCH_SETTINGS = SearchSettings()
