"""The files that describe the project agree with each other and with the code."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import evlab
from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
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


@pytest.mark.parametrize(
    "study", ["fleet", "chargers", "relocation", "staff", "assignment", "design"]
)
def test_the_docs_list_every_parameter_as_it_is_defined(study):
    names = [study] + ["realtime"] * (study in ("relocation", "staff"))
    page = "".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in names)
    for name, (value, unit, meaning) in getattr(evlab, study).Parameters().table().iterrows():
        assert f"| `{name}` | {value} | {unit} | {meaning} |" in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve_and_python_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^)#:]+)[^):]*\)", text):
        assert (page.parent / target).exists()
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
