from dataclasses import dataclass
from typing import Literal

import pytest

from netrel_plugin.core.errors import Cancelled, InputError
from netrel_plugin.core.options import OptionGroup, describe, option
from netrel_plugin.core.progress import Progress, time_left


@dataclass(frozen=True, kw_only=True)
class Sample(OptionGroup):
    share: float = option(0.5, "Share", "Help.", minimum=0, maximum=1)
    count: int | None = option(None, "Count", "Help.")
    kind: Literal["a", "b"] = option("a", "Kind", "Help.")
    levels: tuple[float, ...] = option((1.0, 2.5), "Levels", "Help.", unit="m")
    from_: str = option("", "From", "Help.")
    careful: bool = option(True, "Careful", "Help.")


def test_text_becomes_the_declared_type():
    options = Sample(share="0,25", count="3", levels="1,5; 2")
    assert (options.share, options.count, options.levels) == (0.25, 3, (1.5, 2.0))


@pytest.mark.parametrize(
    ("given", "flag"),
    [
        ({"share": 1.1}, "--share"),
        ({"share": "nan"}, "--share"),
        ({"share": None}, "--share"),
        ({"count": 2.5}, "--count"),
        ({"kind": "c"}, "--kind"),
        ({"levels": "1,x"}, "--levels"),
        ({"careful": "no"}, "--no-careful"),
    ],
)
def test_a_wrong_value_is_refused_by_its_flag(given, flag):
    with pytest.raises(InputError, match=flag):
        Sample(**given)


def test_names_and_defaults_as_users_see_them():
    options = {item.name: item for item in describe(Sample)}
    assert (options["from_"].flag, options["from_"].parameter) == ("--from", "FROM")
    assert options["levels"].default_text == "1,2.5"
    assert options["levels"].shown((3.0,)) == "3 m"
    assert options["count"].shown(None) == ""


def test_nested_progress_covers_its_share_and_cancels():
    seen, stop = [], []
    whole = Progress(lambda *args: seen.append(args), is_cancelled=lambda: bool(stop))
    part = whole.part(0.5, 1, "outer").part(0, 0.5)
    part.update(0.5)
    assert seen == [(0.625, "outer")]
    stop.append(True)
    with pytest.raises(Cancelled):
        part.update(0.6)


def test_time_left():
    assert time_left(1, 0.5) == ""
    assert time_left(60, 0.25) == "about 3 min left"
