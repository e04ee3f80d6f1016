"""Any input gives a result or a located error. ARCADE_FUZZ=20 tries 20 times as many inputs."""

import os
import re

import pytest
from click.testing import CliRunner
from helpers.palladio_sample import FILES, load_beside
from helpers.paths import CASES, ROOT
from helpers.uncertain import EVERY_DEVIATE, EVERY_LAW
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import arcade
from arcade.cli.main import cli
from arcade.formats.load import read_file, read_text
from arcade.formats.xml.writer import write_xml

pytestmark = pytest.mark.slow

FUZZ = settings(
    max_examples=50 * int(os.environ.get("ARCADE_FUZZ", "1")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
SIGNS = [
    *"()[]{}<>\"',;:.=*/^&|!#-+ \t\n\r\0“”‘’–−×ﬁ²é٣İ\xa0\xad\u200b\u2028\ufeff\x0c\x85",
    *(
        "",
        "0",
        "-1",
        "0,5",
        "1e999",
        "1e-999",
        "9" * 30,
        "nan",
        "..",
        "//",
        "/*",
        "<!--",
        "&#0;",
        "null",
        "[]",
    ),
]
# These are about the file as a whole.
UNPLACED = re.compile(
    "not a text file|is empty|declares no|gzip data|no start or end|no report|no time passes"
)


def sample(name):
    return re.sub(r"(?m)^\s*(#|//).*\n", "", (ROOT / name).read_text(encoding="utf-8"))


def growth(path):
    return arcade.growth(path, "average")


READERS = {
    "arc": (
        arcade.load,
        lambda: [sample(f"tests/cases/{name}.arc") for name in ("nvram", "array_01", "gfs")],
    ),
    "uncertain": (arcade.load, lambda: [EVERY_LAW, write_xml(read_text(EVERY_LAW)), EVERY_DEVIATE]),
    "services": (arcade.load, lambda: [sample("tests/cases/store.arc"), sample("examples/tickets.arc")]),
    "flows": (arcade.load, lambda: [sample("tests/cases/cheung.arc")]),
    "galileo": (arcade.load, lambda: [sample("examples/pumping_station.dft")]),
    "xml": (
        arcade.load,
        lambda: [write_xml(read_file(CASES / f"{name}.arc")) for name in ("nvram", "store", "cheung")],
    ),
    "open-psa": (arcade.load, lambda: [sample("examples/fire_water.xml")]),
    **{name: (load_beside, lambda name=name: [FILES[name]]) for name in FILES},
    "trace": (
        arcade.trace,
        lambda: ['from,to,count\nui,api,100\napi,"d b",30\n', "caller;callee;request\na;b;1\nb;c;1\na;c;2\n"],
    ),
    "growth": (
        growth,
        lambda: [
            "gap;part\n1,5;a\n2;b\n4;a\n9;a\n30;b\n",
            'id,date\n1,2025-01-01 10:00\n2,2025-01-03T08:00:01\n3,"Jan 9, 2025"\n4,21/03/2025\n',
        ],
    ),
}


@st.composite
def damaged(draw, samples):
    """A sample with a few tokens, values or lines dropped, replaced or put in, in some encoding."""
    dice = draw(st.randoms(use_true_random=True))  # Hypothesis's own choices favour the start of the file.
    pattern = dice.choice([r"\w+|\W", r"[\w.-]+|\W", r".*\n?"])
    pieces = re.findall(pattern, dice.choice(samples))
    words = [index for index, piece in enumerate(pieces) if piece[:1].isalnum()] or [0]
    for _ in range(dice.randint(1, 3)):
        at = dice.choice([dice.randrange(len(pieces)), dice.choice(words)])
        new = dice.choice([dice.choice(SIGNS), dice.choice(pieces), pieces[dice.choice(words)], ""])
        pieces[at] = new + dice.choice(["", "", pieces[at]])
    text = "".join(pieces) + (draw(st.text(max_size=5)) if dice.random() < 0.05 else "")
    return text.encode(dice.choice(["utf-8"] * 6 + ["utf-16", "utf-16-be", "cp1252"]), "replace")


def inputs(samples):
    """Mostly damaged samples; else raw bytes, alone or after the start of a sample."""
    raw = st.builds(
        lambda text, cut, data: text.encode()[:cut] + data,
        st.sampled_from(samples),
        st.integers(0, 300),
        st.binary(),
    )
    return st.integers(0, 4).flatmap(lambda choice: raw if choice == 4 else damaged(samples))


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_gives_a_result_or_located_errors(reader, tmp_path):
    read, make_samples = READERS[reader]
    path = tmp_path / ("m.dft" if reader == "galileo" else reader if reader in FILES else "m")
    for name, text in FILES.items() if reader in FILES else ():
        (tmp_path / name).write_text(text)
    samples = make_samples()
    for text in samples:
        path.write_text(text, encoding="utf-8")
        read(path)

    @FUZZ
    @given(inputs(samples))
    def check(data):
        path.write_bytes(data)
        try:
            read(path)
        except arcade.ModelError as error:
            assert str(error)
            for found in error.diagnostics:
                if place := found.position:
                    assert place.line >= 1 and 1 <= place.column <= len(place.line_text) + 1, str(found)
                else:
                    assert UNPLACED.search(found.message) or "more errors" in found.message, str(found)

    check()


def test_a_saved_sweep_is_resumed_or_left_alone(run, tmp_path):
    model, saved = tmp_path / "m.arc", tmp_path / "sweep.json"
    model.write_text(
        "PARAM: a = 1\nCOMPONENT: c\nTIME-TO-FAILURES: exp(a)\nTIME-TO-REPAIRS: exp(1)\nFT: c.down"
    )
    arguments = ["sweep", str(model), "--vary", "a=1,2", "-o", str(saved)]
    run(*arguments)

    @FUZZ
    @given(inputs([saved.read_text()]))
    def check(data):
        saved.write_bytes(data)
        done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        if done.exit_code:
            assert done.exit_code == 2 and "will not write" in done.stderr, done.output
            assert saved.read_bytes() == data

    check()
