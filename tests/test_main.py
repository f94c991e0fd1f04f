import subprocess
import sys

import pandas as pd
import pytest

from relmodels.__main__ import main


def test_the_command_writes_every_claim_of_the_paper(tmp_path):
    command = [sys.executable, "-m", "relmodels", "audit", "--paper", "1", "--csv", "claims.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Recomputing paper 1" in done.stderr
    assert "6 claims: 2 reproduced, 4 differs" in done.stdout
    claims = pd.read_csv(tmp_path / "claims.csv", dtype=str)
    assert " ".join(claims) == "paper location quantity published recomputed tolerance verdict note"
    assert claims["published"][0] == "5.89e-9"


def test_it_succeeds_without_the_circuit_boards(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("RELMODELS_DATA", str(tmp_path))
    assert main(["audit", "--paper", "4"]) == 0
    assert "not run" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments", [[], ["audit", "--paper", "6"], ["audit", "--csv", "no/x.csv"]]
)
def test_wrong_arguments_stop_it_before_any_work(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "Recomputing" not in capsys.readouterr().err
