"""The solvers' machine code: kept on disk, and loaded without numba."""

import os
import subprocess
import sys

import numpy as np
import pytest

from epicore.solvers.compiling import driver
from epicore.solvers.powers import power, power_table

EVERY_METHOD = """
import sys
import epicore as ec
x, k = ec.states("x"), ec.parameters("k")
stiff = ec.Model({x: -k * (x - x(ec.t - 1) / 2)}, {k: 1e6})
ends = [
    ec.solve(stiff, [1], 2.5)(2.5)[0],
    ec.solve(stiff, [ec.t], 0.5)(0.5)[0],
    ec.sweep(stiff, [1], 1, {k: [0]}).y[0, 0, 0],
    ec.solve(ec.Model({x: 1}, orders={x: 0.5}), [0], 1, steps=64)(1)[0],
]
print("numba" in sys.modules, *ends)
"""
ONE_DRIVER = """
import numpy as np
from epicore.solvers.regrowth import regrows
print(regrows(np.array([1, 1e-9, 1e-9, 1e-9, 1.0]).reshape(-1, 1, 1), 0, 4, 1e-10))
"""


def run(code, **environment):
    command, environment = [sys.executable, "-c", code], os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_a_later_process_never_starts_numba():
    run(EVERY_METHOD)
    later = run(EVERY_METHOD)
    started, *ends = later.stdout.split()
    assert (started, later.stderr) == ("False", "")
    assert list(map(float, ends)) == pytest.approx([1 / 8, -1 / 4, 1, 2 / np.pi**0.5], rel=1e-4)


def test_damaged_code_on_disk_is_compiled_again(tmp_path):
    def compiles():
        result = run(ONE_DRIVER, NUMBA_CACHE_DIR=str(tmp_path))
        assert result.stdout == "1\n"
        return "compiling" in result.stderr

    assert compiles() and not compiles()
    (kept,) = tmp_path.rglob("*.bin")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert compiles() and not compiles()


def test_a_folder_that_cannot_be_written_to_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert run(ONE_DRIVER, NUMBA_CACHE_DIR=str(tmp_path / "file")).stdout == "1\n"


def test_the_quick_power_is_close_and_has_no_jumps(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    @driver
    def powers(bases, table, out):
        for k in range(len(bases)):
            out[k] = power(bases[k], table)
        return 0

    octaves = 2.0 ** -np.arange(59)
    bases = np.concatenate([octaves, np.nextafter(octaves, 0), np.geomspace(1e-18, 1, 5000)])
    for exponent in (-0.17, 0.04):
        out = np.empty_like(bases)
        powers(bases, power_table(exponent), out)
        assert out == pytest.approx(bases**exponent, rel=5e-4)
        assert out[:59] == pytest.approx(out[59:118], rel=1e-13)
