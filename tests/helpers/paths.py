"""The folders and models of the checkout that tests read."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
EXAMPLES = ROOT / "examples"
TESTS = ROOT / "tests"
CASES = TESTS / "cases"

# Of any suffix, so that an example in a new format is tested too.
EXAMPLE_MODELS = sorted(path for path in EXAMPLES.glob("[!.]*.*") if path.suffix != ".ipynb")
CASE_MODELS = sorted(CASES.glob("*.arc"))
