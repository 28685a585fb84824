import io
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from survgen.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))

    @property
    def error(self):
        """The message of a failure, which is checked to be short and alone."""
        assert self.status != 0 and self.out == ""
        assert 1 <= len(self.err.splitlines()) <= 2 and "Unexpected" not in self.err, self.err
        return self.err


@pytest.fixture
def survgen(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. ``data`` is written to data.csv first."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SURVGEN_DEBUG", raising=False)

    def run(*arguments, data=None, stdin=None):
        if data is not None:
            Path("data.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        if stdin is not None:
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


@pytest.fixture
def trial():
    rng = np.random.default_rng(5)
    arm = np.resize(["Placébo", "Drug A", "Größe B"], 36)
    return pd.DataFrame(
        {
            "days": np.round(rng.weibull(1.4, 36) * 900 * np.where(arm == "Placébo", 0.5, 1), 2) + 0.5,
            "status": (rng.random(36) < 0.75).astype(int),
            "age": np.round(rng.normal(60, 10, 36), 1),
            "arm": arm,
        }
    )
