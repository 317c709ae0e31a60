"""What users install. The slow tests need a package index, and `make test-install` runs them."""

import os
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from lowest import lowest_versions

import firstwave as fw

ROOT = Path(__file__).resolve().parents[1]
SYSTEMS = [
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
]


def run(*words, cwd=None):
    """Without the settings that would let the checkout, or the tests' strictness, leak in."""
    settings = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONWARNINGS")}
    done = subprocess.run(words, cwd=cwd, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("built")
    build = [sys.executable, "-m", "hatchling", "build", "--directory", folder, "--target"]
    run(*build, "sdist", cwd=ROOT)
    (sdist,) = folder.glob("*.tar.gz")
    run("tar", "-xzf", sdist, cwd=folder)
    run(*build, "wheel", cwd=folder / sdist.name.removesuffix(".tar.gz"))
    (wheel,) = folder.glob("*.whl")
    return sdist, wheel


def test_the_sdist_and_the_wheel_hold_the_package_and_no_more(built):
    source = ROOT / "src"
    package = {
        path.relative_to(source).as_posix()
        for path in (source / "firstwave").rglob("*")
        if path.is_file() and path.suffix != ".pyc" and path.name != ".DS_Store"
    }
    with tarfile.open(built[0]) as sdist, zipfile.ZipFile(built[1]) as wheel:
        in_sdist = {name.partition("/")[2] for name in sdist.getnames()}
        in_wheel = {name.rpartition(".dist-info/")[2] for name in wheel.namelist()}
    beside = {"pyproject.toml", "README.md", "LICENSE", "CITATION.cff", "PKG-INFO", ".gitignore"}
    assert in_sdist == {f"src/{name}" for name in package} | beside
    about = {"METADATA", "WHEEL", "RECORD", "entry_points.txt", "licenses/LICENSE"}
    assert in_wheel == package | about


def test_every_dependency_has_a_lowest_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert {"numpy", "llvmlite", "pyarrow"} <= lowest_versions(project).keys()
    project["dependencies"].append("unbounded<2")
    with pytest.raises(SystemExit, match="unbounded"):
        lowest_versions(project)


def test_a_deprecation_is_an_error_in_a_process_that_a_test_starts():
    code = "import warnings; warnings.warn('old', FutureWarning)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 1


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_a_fresh_install_runs_the_demo_outside_the_checkout(built, source):
    """The git URL gives the last commit, whatever has been edited since."""
    run(sys.executable, "-m", "venv", "fresh")
    programs = Path("fresh/bin").resolve()
    what = built[1] if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(programs / "pip", "install", "--no-compile", what)
    where = run(programs / "python", "-c", "import firstwave; print(firstwave.__file__)")
    assert Path(where.strip()).is_relative_to(programs.parent)

    run(programs / "firstwave", "run", "sars-2003", "--seed", "1", "--out", "demo")
    assert "SARS in Hong Kong" in Path("demo/report.html").read_text(encoding="utf-8")
    theirs, ours = pd.read_csv("demo/parameters.csv"), fw.fit("sars-2003", seed=2).parameters
    assert (abs(theirs["mean"] - ours["mean"].to_numpy()) < 0.25 * theirs["sd"]).all()


def resolved(system, python, *options):
    resolve = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--no-header"]
    target = ["--python-platform", system, "--python-version", python, "--no-python-downloads"]
    return run(*resolve, "--no-annotate", *target, *options, cwd=ROOT).split()


@pytest.mark.slow
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_no_system_has_to_compile_a_dependency(system, python):
    wheels = ["--only-binary", ":all:"]
    pinned = resolved(system, python, *wheels, "--extra", "dev", "-c", "constraints.txt")
    assert ("llvmlite==0.45.1" in pinned) == (system == "x86_64-apple-darwin")
    # pip takes the newest version even if it has no wheel, so an older one would not do.
    extras = ["--extra", "parquet", "--extra", "dask"]
    assert resolved(system, python, *wheels, *extras) == resolved(system, python, *extras)
