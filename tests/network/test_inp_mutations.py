"""Damaged copies of our own samples give a clear message, or the model that EPANET reads."""

import random
from pathlib import Path

import pytest

from netrel_plugin.core.errors import InputError
from netrel_plugin.hydraulics.solver.engine import find_engine
from netrel_plugin.hydraulics.solver.epanet import Project
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.inp.read import read_model
from netrel_plugin.network.inp.settings_table import settings_table
from netrel_plugin.network.inp.write import inp_text

SAMPLE = Path(__file__).parent / "samples" / "everything.inp"
ODD_WORDS = (
    *(
        "",
        "0",
        "-1",
        "1e308",
        "-1e308",
        "1e-320",
        "1e999",
        "nan",
        "1,5",
        "1_0",
        "٣",
        "*",
        '"',
        '""',
    ),
    *(
        '"a b"',
        "[",
        "[END]",
        "[PIPES]",
        ";",
        "x" * 300,
        "0." + "3" * 1200,
        "é",
        "\x00",
        "12:99",
        "{0}",
    ),
)


def mutated(data, rng):
    """Change a few words, lines or bytes."""
    lines = [line.split(" ") for line in data.decode().split("\n")]
    words = [word for line in lines for word in line]
    for _ in range(rng.choice((1, 1, 2, 4))):
        line, change = rng.choice(lines), rng.randrange(7)
        place = rng.randrange(len(line) + 1)
        if change < 3:
            line[place : place + 1] = [rng.choice(ODD_WORDS if change else words)]
        elif change == 3:
            line.insert(place, rng.choice(words))
        elif change == 4:
            del line[place:]
        else:
            lines.insert(rng.randrange(len(lines)), list(line))
            line[:] = line if change == 5 else []
    data = bytearray("\n".join(map(" ".join, lines)).encode())
    if rng.random() < 0.15:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def try_mutation(path, seed):
    """Return whether the damaged file still gave a model, which the engine must then accept."""
    path.write_bytes(mutated(SAMPLE.read_bytes(), random.Random(seed)))
    try:
        network = read_inp(path)
    except InputError as error:
        assert path.name in str(error)
        return False
    settings_table(read_model(path))
    if network.model:
        assert network.model.text.isascii()
        for text in (network.model.text, inp_text(network)[0].encode("ascii", "replace").decode()):
            with Project(find_engine(), text) as project:
                project.open_solver()
    return network.has_hydraulics


@pytest.mark.parametrize("first", [0, 100])
def test_a_model_is_refused_by_name_or_accepted_by_the_engine(tmp_path, first):
    usable = sum(try_mutation(tmp_path / "model.inp", seed) for seed in range(first, first + 100))
    assert 20 < usable < 80
