from dataclasses import dataclass

import pytest

from gpu_lsmc.cli import main


@dataclass
class Ended:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def cli(*arguments) -> Ended:
        code = main(list(map(str, arguments)))
        return Ended(code, *capsys.readouterr())

    return cli
