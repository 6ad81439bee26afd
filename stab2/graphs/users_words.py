"""Messages in the words of those who bring a QUBO or an Ising model.

The methods of stab2 speak of graphs, and a QUBO may even be solved as a max-cut. So when one of
them finds a problem too large, the message is put into the user's words on its way out.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from stab2.errors import TooLargeError
from stab2.graphs.kinds import Kind

# Each phrase with what stands in its place. A longer phrase comes before its parts.
_WORDS_FOR_MODELS = {
    "a component or a subgraph": "a smaller model",
    "a subgraph": "a smaller model",
    "a smaller graph": "a smaller model",
    "the graph": "the model",
    "vertices": "variables",
    "stable sets": "solutions",
}


@contextmanager
def size_errors_in_words_of(kind: Kind) -> Iterator[None]:
    """Let a `TooLargeError` from the block speak of variables, if the user has those."""
    try:
        yield
    except TooLargeError as error:
        if not kind.is_given_as_matrix:
            raise
        message = str(error)
        for phrase, replacement in _WORDS_FOR_MODELS.items():
            message = message.replace(phrase, replacement)
        raise TooLargeError(message) from None
