"""The lists of dependencies agree, and imports run one way."""

import ast
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
WANTED = {
    canonicalize_name(requirement.name): requirement.specifier
    for requirement in map(Requirement, PROJECT["dependencies"] + EXTRAS["book"] + EXTRAS["test"])
}
LAYERS = ["data", "inference", "models", "audit"]


def test_conda_environment_matches_pyproject():
    *named, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    conda = {requirement.name: requirement.specifier for requirement in map(Requirement, named)}
    assert conda.pop("python") == PROJECT["requires-python"]
    del conda["pip"]
    core = "jupyter-book lifelines matplotlib nbval numpy pandas pytest scipy"
    assert conda == {name: WANTED[name] for name in core.split()}
    assert pip == {"pip": ["-e .[book,test]"]}  # brings everything else


def test_pins_are_exact_satisfy_pyproject_and_name_no_host():
    text = (ROOT / "requirements.txt").read_text("utf-8")
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines()]
    assert set(WANTED) <= {pin.name for pin in pins}
    for pin in pins:
        (exact,) = pin.specifier
        assert exact.operator == "==", pin
        assert pin.name not in WANTED or exact.version in WANTED[pin.name], pin


def imported_names(module, source):
    """The dotted names that `source` imports, even inside a function, each split at its dots."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from ([*base.split("."), alias.name] for alias in node.names)


def forbidden_imports(module, source):
    """Imports of a later layer, of another paper's model, or of the package's front door."""
    _, layer, part, *_ = module.split(".")
    allowed = {"_types", "errors", "plots", *LAYERS[: LAYERS.index(layer) + 1]}
    found = []
    for name in imported_names(module, source):
        package, other_layer, other_part, *_ = [*name, "", ""]
        if package != "relmodels":
            continue
        shared = other_part in (part, "weibull") or other_part.startswith("_")
        sideways = layer == other_layer == "models" and not shared
        if sideways or other_layer not in allowed:
            found.append(".".join(name))
    return found


@pytest.mark.parametrize("layer", LAYERS[:-1])  # the audit may import anything
def test_imports_run_one_way(layer):
    paths = sorted((ROOT / "relmodels" / layer).rglob("*.py"))
    assert paths
    for path in paths:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        assert forbidden_imports(module, path.read_text("utf-8")) == [], module


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("relmodels.data.a", "from relmodels.inference.fit import Fit"),
        ("relmodels.data.a", "import relmodels as rm"),
        ("relmodels.inference.a", "def f():\n    from relmodels import Weibull"),
        ("relmodels.models.a", "from ..audit import claims"),
        ("relmodels.models.a", "from . import b"),
        ("relmodels.models.a.em", "import relmodels.models.b"),
    ],
)
def test_a_wrong_import_is_noticed(module, source):
    assert len(forbidden_imports(module, source)) == 1


def test_importing_the_package_leaves_the_heavy_dependencies_alone():
    code = "import sys, relmodels; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = "IPython formulaic joblib lifelines matplotlib openpyxl pooch rdata tqdm"
    assert set(heavy.split()) & set(loaded) == set()
