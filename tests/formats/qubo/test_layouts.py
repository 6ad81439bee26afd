"""Tables of triples that look like something else, as pandas and numpy write them."""

import pytest

from stab2.errors import FormatError
from stab2.formats.qubo.read import read_models
from tests.formats.qubo.model_files import coefficients, written

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def run(content, format=None):
        [file] = read_models(written(tmp_path, content), format)
        return coefficients(file)

    return run


def test_three_triples_with_pandas_numbers_on_both_axes(read):
    text = ",0,1,2\n0,1,2,-1\n1,2,3,1\n2,1,3,1\n"
    with pytest.warns(match="may be triples or a matrix"):
        read(text)
    assert read(text, "triples") == {(1, 2): -1, (2, 3): 1, (1, 3): 1}


def test_four_triples_after_the_numbers_of_their_rows(read):
    text = "0,0,1,1\n1,1,2,1\n2,2,3,-5\n3,0,3,1\n"
    with pytest.warns(match="may be triples after the numbers of their rows"):
        assert read(text) == read(text, "matrix")


@pytest.mark.parametrize("heading", ["Q,var1,var2", "Jij,site_i,site_j", "strength,from,to"])
def test_the_values_may_come_first(read, heading):
    rows = "5,0,1\n2,1,2\n7,2,3\n1,3,4\n3,0,4\n"
    assert read(f"{heading}\n{rows}") == {(0, 1): 5, (1, 2): 2, (2, 3): 7, (3, 4): 1, (0, 4): 3}
    with pytest.warns(match="line 1: this is only a comment, so the last column"):
        read(f"# {heading}\n{rows}")


def test_the_user_decides_about_a_heading_of_numbers(read):
    text = "0,1,2\n0,0,5\n1,2,-1\n2,3,4\n3,3,1\n"
    rest = {(0, 0): 5, (1, 2): -1, (2, 3): 4, (3, 3): 1}
    with pytest.warns(match="triples:noheader or triples:header"):
        assert read(text) == read(text, "triples:noheader") == rest | {(0, 1): 2}
    assert read(text, "triples:header") == rest
    long_text = text + "".join(f"{i},{i},1\n" for i in range(4, 2000))
    assert len(read(long_text, "triples:header")) == 2000
    with pytest.raises(FormatError, match="line 1: this line is no triple"):
        read("i,j,q\n1,2,3\n", "triples:noheader")


def test_dimods_binary_file_is_named(read):
    with pytest.raises(FormatError, match="to_serializable"):
        read("DIMODBQM\2\0")


@pytest.mark.parametrize("start", ["min: +1 x1", "* #variable= 1\nmin: +1 x1"])
def test_an_objective_may_fill_a_very_long_line(read, start):
    assert read(start + " " * (9 << 20) + ";\n") == {("x1", "x1"): 1}
