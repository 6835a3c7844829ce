"""However a file is damaged, it is read or refused: never a traceback, and never a NaN."""

import math
import random
from contextlib import suppress

import pytest

import scenarios
from shared.errors import InputError
from tests.scenarios.exports import ROWS, lines, operator, scenario_of
from tests.scenarios.test_format_1 import STORED

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 150
SCRAPS = [
    *'\n\r\t ,;.:-/"#%+=[]{}\0é٣²',
    *("", "0", "9", "99999999999", "1e99", "1e-99", "nan", "Total", "Mon", "PM", "Z", "+14:00"),
    *("time", "date", "hour", "2025-03-12", "31/12/1999", "24:00", " Mbps", ",,,,"),
]
EXPORTS = [
    ("time,load", "%Y-%m-%dT%H:%M+01:00,{}"),
    ("Report\n\ndate;time;cell;load", "%d/%m/%Y;%I:%M %p;a;{}"),
    ("year,month,day,hour,minute,load", "%Y,%m,%d,%H,%M,{}"),
    ("day\ttime\tload", "%a\t%H%M\t{}"),
    ("time,load", "%Y%m%d%H%M,{}"),
    ("time,load", "17%d%H%M00,{}"),
    ("hour,load", "%H.%M,{}"),
]
KEYS = [{}, {}, {"fold": "day"}, {"repeats": "sum"}, {"timezone": "Europe/Rome"}, {"decimal": ","}]


def damaged(text, chance):
    for _ in range(chance.randint(1, 3)):
        at, scrap = chance.randrange(len(text) + 1), chance.choice(SCRAPS)
        end = at + chance.choice([0, 1, 1, 2, 4, 30])
        if chance.random() < 0.3 and text[at:end]:
            text = text.replace(text[at:end], scrap)
        else:
            text = text[:at] + scrap + text[end:]
    return text


@pytest.mark.parametrize(("header", "form"), EXPORTS)
def test_damaged_traces(desk, header, form):
    chance, read = random.Random(form), 0
    for _ in range(ROUNDS):
        rows = ROWS[40 : 40 + chance.choice([2, 4, 8, 16])]
        text = lines(header, lambda t, v: t.strftime(form).format(v), rows)
        trace = {"file": desk.save(damaged(text, chance)).name, **chance.choice(KEYS)}
        keys = chance.choice([{"load": trace | {"mean": 0.3}}, {"price_per_kwh": trace}])
        with suppress(InputError):
            (north,) = scenario_of(operator(**keys), base=desk.folder).timeline(500).schedules
            assert all(map(math.isfinite, north.loads[""] + north.price_per_kwh))
            read += 1
    assert 0 < read < ROUNDS


def test_damaged_scenarios(desk):
    chance, read = random.Random(0), 0
    for path in STORED.parent.iterdir():
        desk.save(path.read_bytes(), path.name)
    for _ in range(2 * ROUNDS):
        with suppress(InputError):
            text = damaged(STORED.read_text("utf-8"), chance)
            scenarios.load(desk.save(text, "s.toml")).timeline().at(0)
            read += 1
    assert 0 < read < 2 * ROUNDS
