"""The files that describe the project agree with each other and with the code."""

import re
import runpy
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
GENERATOR = runpy.run_path(str(ROOT / "docs" / "parameters.py"))
REFERENCE = runpy.run_path(str(ROOT / "docs" / "reference.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_conda_environment_follows_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert pip["pip"] == [
        "--constraint constraints.txt",
        *PROJECT["dependencies"],
        *EXTRAS["test"],
        "--editable .",
    ]


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    for requirement in map(
        Requirement, [*PROJECT["dependencies"], *EXTRAS["test"], *EXTRAS["dev"]]
    ):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize("name", GENERATOR["PAGES"])
def test_the_docs_list_the_parameters_as_they_are_defined(name):
    page = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    assert f"\n\n{GENERATOR['table'](name)}\n" in page, "Run python docs/parameters.py."


@pytest.mark.extra("gymnasium")
def test_the_reference_is_current_and_covers_every_argument():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert page == REFERENCE["page"](), "Run python docs/reference.py."
    for things in REFERENCE["everything"]().values():
        for name, thing in things.items():
            assert thing.__doc__, name
            for each in REFERENCE["arguments"](thing):
                described = rf"`{each.name}`|^ +(\w+, )*\**{each.name}(, \w+)*:"
                assert re.search(described, thing.__doc__, re.MULTILINE), (name, each.name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve_and_python_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
        linked = (page.parent / target if target else page).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", linked.lower(), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"\W+", "-", each) for each in headings]
    for picture in re.findall(r'<img src="([^"]*)"', text):
        assert (page.parent / picture).exists()
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
