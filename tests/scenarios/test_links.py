import base64
import zlib

import pytest

import epilexis
from epilexis import InputError
from epilexis.scenarios import links
from epilexis.scenarios.presets import presets

MEASLES = epilexis.preset("measles")


def test_every_preset_survives_a_link():
    for scenario in presets().values():
        assert links.decode(links.encode(scenario)) == scenario


def test_no_cut_or_changed_character_opens_another_scenario():
    text = links.encode(MEASLES)
    for at in range(len(text) - 1):  # the last character has bits to spare
        for damaged in text[:at], text[:at] + "AB"[text[at] == "A"] + text[at + 1 :]:
            try:
                assert links.decode(damaged) == MEASLES and len(damaged) == len(text)
            except InputError as error:
                assert "damaged" in str(error)


def test_a_link_that_unpacks_to_too_much_is_refused():
    bomb = base64.urlsafe_b64encode(zlib.compress(b" " * 5_000_000)).decode().rstrip("=")
    with pytest.raises(InputError, match="at most 1,000,000 bytes"):
        links.decode(f"1.{bomb}")
