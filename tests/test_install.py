"""epicore away from the checkout: from a wheel, from git, and in a read-only folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
USE = """
import sys, epicore as ec
from epicore.papers import bernoussi2017
assert ec.__file__.startswith(sys.argv[1]), ec.__file__
model = bernoussi2017.model_1()
assert abs(ec.solve(model, [999, 1, 0], 50)(50)[0] - 48.6659173) < 1e-6
page = ec.explore(model, [999, 1, 0], 50, sliders={"tau": (0, 20)})._repr_html_()
assert "uPlot" in page and "marchExplicitly" in page
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    shutil.copytree(
        ROOT / "epicore", folder / "epicore", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def install(what, target):
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-compile",
        "--target",
        target,
        what,
    )


def use(target, home):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(target), "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    return run(sys.executable, "-c", USE, target, env=environment, cwd=home).stderr


def test_a_wheel_works_in_a_read_only_folder_and_compiles_once(source, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", source)
    target = tmp_path / "installed"
    install(next(source.glob("dist/*.whl")), target)
    # Permissions do not stop root, but a file in the cache folder's place stops anyone.
    for package in list(target.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    assert "compiling" in use(target, tmp_path)
    assert "compiling" not in use(target, tmp_path)


def test_a_git_address_works(source, tmp_path):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "Test")):
        run("git", *arguments, cwd=source)
    install(f"git+{source.as_uri()}", tmp_path / "installed")
    assert "compiling" in use(tmp_path / "installed", tmp_path)


def test_the_readme_example_prints_what_it_says(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", example)
