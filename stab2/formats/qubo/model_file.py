"""What a reader has found in the file of a QUBO or an Ising model."""

from dataclasses import dataclass

from stab2.formats.qubo.format_names import MATRIX_FORMATS, parse_choice
from stab2.graphs.model import QuadraticModel


@dataclass(frozen=True, eq=False)
class ModelFile:
    """A model, and the conventions by which it was read. The user is told all of them."""

    model: QuadraticModel
    #: The value of ``--input-format`` that reads the file in this way, such as "biqmac".
    format: str
    #: What its users call the format, such as "Biq Mac or MQLib triples".
    title: str
    #: A clause on how often an entry counts, such as "an entry off the diagonal counts twice".
    convention: str
    #: Whether the labels are names from the file. If not, they number the variables.
    has_names: bool
    #: Whether the file states that it is to be minimised. It is None if it states no sense.
    stated_minimize: bool | None = None
    #: Whether the model is minimised if neither the file nor the user states a sense.
    default_minimize: bool = False
    #: A clause for a model that is maximised by default, though a program that reads this format
    #: would minimise it, such as "Biq Mac and qbsolv minimise".
    other_sense: str | None = None
    #: Which of the models in the file this is, from 1. It is None if the file has only one.
    instance: int | None = None

    @property
    def has_only_positions(self) -> bool:
        """Whether the file is a matrix without names, whose variables are known by their rows."""
        return not self.has_names and parse_choice(self.format).name in MATRIX_FORMATS
