from stab2.cli.graph_input import load


def test_it_says_what_was_read_and_hints_at_the_complement(tmp_path, capsys):
    path = tmp_path / "path.clq"
    path.write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    assert load(str(path)).m == 2
    said = capsys.readouterr()
    assert (said.out, said.err.count("\n")) == ("", 2)
    assert "path.clq (dimacs): n = 3, m = 2; not complemented\nhint:" in said.err

    assert load(str(path), complement=True).edges.tolist() == [[0, 2]]
    assert capsys.readouterr().err.endswith("n = 3, m = 2; complemented: m = 1\n")


def test_other_files_get_no_hint(capsys):
    load("cycle:5")
    assert capsys.readouterr().err == "cycle:5 (generated): n = 5, m = 5; not complemented\n"
