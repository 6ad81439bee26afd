"""Reading the models in a file of any format."""

from stab2.formats.matrices.read import read_entries
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.text import Source
from stab2.graphs.model import Model


def read_models(
    path: Source, input_format: str | None = None, *, spins: bool = False
) -> list[ModelFile]:
    """Return the models in a file. Only OR-Library's files may have several."""
    variable = (input_format or "").partition("mat:")[2] or None
    entries = read_entries(path, variable)
    model = Model(tuple(range(entries.n)), entries, has_spins=spins)
    return [ModelFile(model, "matrix", "a matrix", "both triangles count", has_names=False)]
