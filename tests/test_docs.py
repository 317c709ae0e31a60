import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_readme_works_as_written(command):
    readme = ROOT / "README.md"
    Path("model.toml").write_text(blocks(readme, "toml")[0])
    assert command("fit", "model.toml", "--simulated-data", "--out", "out")[0] == 0
    for line in "".join(blocks(readme, "sh")).splitlines():
        if line.startswith("firstwave"):
            assert command(*shlex.split(line, comments=True)[1:])[0] == 0, line
    exec("".join(blocks(readme, "python")), {})


@pytest.mark.slow
def test_the_python_page_works_as_written():
    exec("".join(blocks(ROOT / "docs/python.md", "python")), {})
    assert Path("out/report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["euler", "binomial"])
def test_the_scenarios_page_works_as_written(command, engine):
    command("new", "seir")
    with Path("seir.toml").open("a") as file:
        file.write("\n" + "\n".join(blocks(ROOT / "docs/scenarios.md", "toml")))
    assert command("run", "seir.toml", "--engine", engine, "--seed", 1, "--out", "out")[0] == 0
    written = {path.stem for path in Path("out").iterdir()}
    assert {"averted", "sweep-timing", "likelihood_ratio", "sensitivity", "dates"} <= written


@pytest.mark.slow
@pytest.mark.parametrize("page", ["studies/leung-2020.md"])
def test_commands_work_as_written(command, page):
    for line in "".join(blocks(ROOT / "docs" / page, "sh")).splitlines():
        assert command(*shlex.split(line, comments=True)[1:])[0] == 0, line


@pytest.mark.parametrize(
    "page",
    [
        "tables",
        *(
            f"questions/{name}"
            for name in ("growth", "rt", "delays", "nowcast", "severity", "forecasts")
        ),
    ],
)
def test_examples_print_what_the_manual_shows(command, page):
    page = ROOT / "docs" / f"{page}.md"
    command("new", "line-list")
    status, printed, _ = command(*shlex.split(blocks(page, "sh")[0].splitlines()[-1])[1:])
    shown = set(blocks(page, "text")[0].splitlines()) - {"..."}
    assert status == 0 and shown <= set(printed.splitlines())


@pytest.mark.slow
def test_the_tutorial_works_as_written(command):
    files = {"csv": Path("measles.csv"), "toml": Path("measles.toml")}
    for language, text in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.S
    ):
        if language in files:
            with files[language].open("a") as file:
                file.write("\n" + text)
        for line in text.splitlines() * (language == "sh"):
            assert command(*shlex.split(line)[1:])[0] == 0, line
    assert all(map(Path.exists, map(Path, ["measles/averted.csv", "districts/forecast.csv"])))


def test_the_manual_names_only_commands_and_flags_that_exist():
    kept = (ROOT / "tests/kept/interface.txt").read_text().split()
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert set(re.findall(r"--[a-z][a-z-]*", text)) - set(kept) == {
        "--help",
        "--verbose",
        "--nworkers",
        "--nthreads",
    }


def test_the_page_on_pulses_shows_what_is_written(command):
    page = ROOT / "docs/moments.md"
    Path("model.toml").write_text(blocks(page, "toml")[0])
    assert command("simulate", "model.toml", "--out", "out")[0] == 0
    written = Path("out/trajectories.csv").read_text().splitlines()
    assert set(blocks(page, "text")[0].splitlines()) <= set(written)
