"""A whole scenario as text for a URL: `1.` and then its JSON, deflated, in URL-safe base64.

The zlib checksum is what tells a damaged link from a different scenario.
"""

import base64
import binascii
import re
import zlib

from epilexis.inputs.limits import MAX_LINK_CHARACTERS, MAX_SCENARIO_BYTES
from epilexis.scenarios.scenario import Scenario, canonical, from_bytes
from solvers.errors import InputError

VERSION = 1
_DAMAGED = "This link is damaged, perhaps cut short when it was copied. Ask for it again."


def encode(scenario: Scenario) -> str | None:
    """None if the scenario is too large for a link."""
    packed = base64.urlsafe_b64encode(zlib.compress(canonical(scenario).encode()))
    text = f"{VERSION}.{packed.decode().rstrip('=')}"
    return text if len(text) <= MAX_LINK_CHARACTERS else None


def decode(text: str) -> Scenario:
    if len(text) > MAX_LINK_CHARACTERS:
        raise InputError(f"A link may have {MAX_LINK_CHARACTERS:,} characters at most. Use a file.")
    version = re.match(r"([0-9]{1,6})\.", text)
    if version and int(version[1]) > VERSION:
        raise InputError("This link is from a newer Epilexis. Upgrade to open it.")
    if not re.fullmatch(rf"{VERSION}\.[\w-]+", text, re.ASCII):
        raise InputError(_DAMAGED)
    inflater = zlib.decompressobj()
    try:
        packed = base64.urlsafe_b64decode(text.partition(".")[2] + "==")
        content = inflater.decompress(packed, MAX_SCENARIO_BYTES + 1)
    except (binascii.Error, zlib.error):
        raise InputError(_DAMAGED) from None
    if not inflater.eof and len(content) <= MAX_SCENARIO_BYTES:
        raise InputError(_DAMAGED)
    try:
        return from_bytes(content)
    except InputError as error:
        raise InputError(f"This link cannot be opened. {error}") from None
