"""JSON as text for a URL: `1.` and then the JSON, deflated, in URL-safe base64.

The zlib checksum is what tells a damaged link from a different scenario.
"""

import base64
import binascii
import re
import zlib

from epilexis.inputs.limits import MAX_LINK_CHARACTERS, MAX_SCENARIO_BYTES
from solvers.errors import InputError

VERSION = 1
_DAMAGED = "This link is damaged, perhaps cut short when it was copied. Ask for it again."


def pack(content: str) -> str | None:
    """None if it is too large for a link."""
    packed = base64.urlsafe_b64encode(zlib.compress(content.encode()))
    text = f"{VERSION}.{packed.decode().rstrip('=')}"
    return text if len(text) <= MAX_LINK_CHARACTERS else None


def unpack(text: str) -> bytes:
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
    return content
