import re
import subprocess
import sys

import pytest
from manual.pages import ROOT, ExampleError, all_pages, parts_of
from manual.running import run_page

import firstwave as fw

PAGES = all_pages()
# These take a second or two each, and the rest some minutes together.
QUICK = ("growth", "nowcast", "tables", "moments")
OF_OTHER_PROGRAMS = {
    *("--help", "--verbose", "--version", "--nworkers", "--nthreads"),
    *("--wheel-dir", "--no-index", "--find-links", "--prefer-binary", "--strict"),
}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def test_links_lead_somewhere():
    """As plain files. The site's build checks its own links, and their anchors."""
    broken = [
        (name_of(page), target)
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    pictures = (ROOT / "docs/pictures").iterdir()
    assert [path.name for path in pictures if f"pictures/{path.name})" not in text] == []


def test_no_output_is_left_empty():
    empty = [
        (name_of(page), part.line)
        for page in PAGES
        for part in parts_of(page.read_text(encoding="utf-8"))
        if part.direction.startswith(("output", "file")) and not part.body.strip()
    ]
    assert empty == []


def test_the_manual_names_only_flags_that_exist():
    kept = (ROOT / "tests/kept/interface.txt").read_text().split()
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)) <= {*kept, *OF_OTHER_PROGRAMS}


def test_the_reference_has_every_public_name():
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/api").iterdir())
    assert sorted(re.findall(r"^::: firstwave\.(\w+)$", text, re.M)) == sorted(fw.__all__)


@pytest.mark.parametrize("name", QUICK)
def test_a_quick_page_shows_what_its_examples_print(name):
    (page,) = (page for page in PAGES if page.stem == name and page.parent.name != "api")
    assert run_page(page) == page.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_of_a_page_run(page):
    """A fit's digits depend on the processor, and its sentences on its digits."""
    outputs = [x.body for x in parts_of(run_page(page)) if x.direction.startswith("output")]
    assert all(output.strip() for output in outputs)


def test_the_runner_fills_outputs_and_stops_at_a_failing_example(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 6\nx * 7\n```\n\n<!-- output -->\n```text\nstale\n```\n")
    subprocess.run([sys.executable, ROOT / "tools/manual", page], check=True)
    assert page.read_text().endswith("```text\n42\n```\n")
    page.write_text("Text.\n\n```sh\nfirstwave growth absent.csv\n```\n")
    with pytest.raises(ExampleError, match=r"(?s)page.md:3: .*status 2.*does not exist"):
        run_page(page)
