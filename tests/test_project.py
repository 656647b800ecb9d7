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
NEEDS = {"gymnasium.md": pytest.mark.extra("gymnasium")}


def test_the_conda_environment_follows_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert pip["pip"] == [
        "--constraint constraints.txt",
        *PROJECT["dependencies"],
        *EXTRAS["test"],
        "--editable .",
    ]


@pytest.mark.parametrize("python", ["3.11.0", "3.11.5", "3.13.0", "3.14.0"])
@pytest.mark.parametrize("system", ["linux x86_64", "darwin x86_64", "darwin arm64", "win32 AMD64"])
def test_every_dependency_is_pinned_once_and_within_its_range(system, python):
    platform, machine = system.split()
    markers = {
        "sys_platform": platform,
        "platform_machine": machine,
        "python_full_version": python,
        "python_version": python.rpartition(".")[0],
    }
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    listed = [Requirement(line) for line in lines if line and not line.startswith("#")]
    applying = [pin for pin in listed if pin.marker is None or pin.marker.evaluate(markers)]
    assert sorted(pin.name for pin in applying) == sorted({pin.name for pin in listed})
    pins = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in applying}
    for requirement in map(
        Requirement, [*PROJECT["dependencies"], *EXTRAS["test"], *EXTRAS["dev"]]
    ):
        pin = pins[canonicalize_name(requirement.name)]
        assert requirement.specifier.contains(pin, prereleases=True)


def test_nothing_says_to_install_evlab_by_name():
    """It is not on PyPI, where the name would find nothing, or a stranger's package."""
    sources = [*PAGES, *(ROOT / "evlab").rglob("*.py"), *(ROOT / "notebooks").rglob("*.ipynb")]
    by_name = re.compile(r"""pip install (-\S+ )*\\?['"]?evlab(?![\w/-])""")
    assert [path for path in sources if by_name.search(path.read_text(encoding="utf-8"))] == []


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


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=NEEDS.get(page.name, ())) for page in PAGES]
)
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
