# The public names, which __init__.py reads from here and loads on first use.

from . import families as families
from . import strategies as strategies
from . import theory as theory
from .bounds.bound import bound as bound
from .bounds.result import Bound as Bound
from .checking import check_certificate as check_certificate
from .completeness import check_completeness as check_completeness
from .errors import FormatError as FormatError
from .errors import InputError as InputError
from .errors import SolverError as SolverError
from .errors import Stab2Error as Stab2Error
from .errors import Stab2Warning as Stab2Warning
from .errors import TooLargeError as TooLargeError
from .errors import VerificationError as VerificationError
from .experiments.protocol import subgraph_protocol as subgraph_protocol
from .experiments.sweep import sweep as sweep
from .formats.certificate import read_certificate as read_certificate
from .formats.certificate import write_certificate as write_certificate
from .formats.graphs.read import read_graph as read_graph
from .graphs.quadratic import Ising as Ising
from .graphs.quadratic import MaxCut as MaxCut
from .graphs.quadratic import Qubo as Qubo
from .implication.exact_level import exact_level as exact_level
from .implication.implies import implies as implies
from .implication.result import ExactLevel as ExactLevel
from .implication.result import Implication as Implication
from .models.constraints import exact_subgraph_constraints as exact_subgraph_constraints
from .models.rows import exact_subgraph_rows as exact_subgraph_rows
from .models.theta import hierarchy_model as hierarchy_model
from .models.theta import theta_model as theta_model
from .models.tightening.result import Tightening as Tightening
from .models.tightening.tighten import tighten as tighten
from .polyhedron import Polyhedron as Polyhedron
from .polytope.graph_polytope import GraphPolytope as GraphPolytope
from .polytope.graph_polytope import graph_polytope as graph_polytope
from .polytope.inequalities.inequality import Inequality as Inequality
from .polytope.membership import membership as membership
from .polytope.membership_proof import Membership as Membership
from .polytope.tables.orbit import Orbit as Orbit
from .polytope.tables.table import FacetTable as FacetTable
from .polytope.tables.table import facet_table as facet_table
from .search.result import SearchResult as SearchResult
from .search.solve import solve as solve
from .separation.separate import separate as separate

__version__: str
