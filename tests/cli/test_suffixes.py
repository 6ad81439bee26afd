import pytest

# Each ends in the option that names an output, and comes with a suffix that it knows.
COMMANDS = {
    "facets 2 -o": "csv",
    "facets 2 --certificate": "txt",
    "vertices 2 -o": "ext",
    "export cycle:5 --level 0 -o": "dat-s",
    "sweep cycle:5 --jobs 1 -o": "jsonl",
    "table --max-k 2 -o": "tex",
    "protocol cycle:5 --level 0 -o": "tex",
    "bound cycle:5 --certificate": "json",
    "bound cycle:5 --save-subsets": "json",
    "solve cycle:5 --certificate": "jsonl",
    "traf segment.poi --output": "ine",
    "traf segment.poi --orbits --output": "panda",
    "porta portsort segment.ieq --output": "ieq",
    "porta vint segment.ieq --output": "poi",
    "porta fmel segment.ieq --output": "ieq",
    "porta posie segment.ieq segment.poi --output": "poi",
    "porta iespo segment.ieq segment.poi --output": "ieq",
}


@pytest.mark.parametrize(("command", "known"), COMMANDS.items())
def test_an_unknown_suffix_gets_a_warning_and_the_file(command, known, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "segment.poi").write_text("DIM = 1\nCONV_SECTION\n0\n1\nEND\n")
    (tmp_path / "segment.ieq").write_text(
        "DIM = 1\nELIMINATION_ORDER\n0\nINEQUALITIES_SECTION\nx1 >= 0\nx1 <= 1\nEND\n"
    )
    run = cli(*command.split(), "out.xlsx")
    assert "warning: the suffix of out.xlsx names no format" in run.stderr
    assert (tmp_path / "out.xlsx").stat().st_size
    for name in f"out.{known}", "out":
        run = cli(*command.split(), name)
        assert run.returncode == 0
        assert "suffix" not in run.stderr
