"""pyproject.toml declares all that the source imports, each with a lower bound for `.ci/run` to try."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from helpers.paths import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED, EXTRAS = PROJECT["dependencies"], PROJECT["optional-dependencies"]
OPTIONAL = EXTRAS["cluster"] + EXTRAS["pandas"]


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.slow
def test_all_that_is_imported_is_declared():
    """An optional library may be imported only inside a function."""
    providers, undeclared = packages_distributions(), set()
    for path in ROOT.glob("arcade/**/*.py"):
        tree = ast.parse(path.read_bytes())
        for nodes, lines in ((tree.body, REQUIRED), (ast.walk(tree), REQUIRED + OPTIONAL)):
            declared = {canonicalize_name(Requirement(line).name) for line in lines}
            for module in set(imported(nodes)) - sys.stdlib_module_names - {"arcade"}:
                if declared.isdisjoint(map(canonicalize_name, providers.get(module, [module]))):
                    undeclared.add(module)
    assert undeclared == set()


@pytest.mark.parametrize("line", REQUIRED + OPTIONAL)
def test_each_has_a_lower_bound(line):
    assert ">=" in {bound.operator for bound in Requirement(line).specifier}
