"""Slowing down guesses at the password.

Delaying only the refusals would stop nobody: a guesser would take silence for a no. So once there
have been many wrong passwords, every attempt waits its turn before it learns anything, and only
the wrong ones make the wait longer. The count is each worker's own.
"""

import threading
import time
from collections import Counter

from epilexis.server.serving import THREADS

FREE_SECONDS = 3.0  # of penalties that delay nobody, so that a few slips cost nothing
ADDRESS_PENALTY = 0.5  # seconds that a wrong password adds for its address
SHARED_PENALTY = 0.1  # and for everyone, since a guesser can claim any address
# Each that waits holds a thread, and some must stay free for those who are in.
MOST_WAITING, MOST_WAITING_AT_ADDRESS = THREADS * 3 // 4, THREADS // 2


class Turnstile:
    def __init__(self) -> None:
        self._clear_at: dict[str | None, float] = {}  # when penalties run out; None is everyone
        self._waiting: Counter[str] = Counter()
        self._lock = threading.Lock()

    def wait_for_turn(self, address: str, wrong: bool) -> bool:
        """Block until this attempt may be answered. Return False, at once, if too many wait."""
        with self._lock:
            now = time.monotonic()
            self._clear_at = {key: end for key, end in self._clear_at.items() if end > now}
            delay = max(self._clear_at.get(key, now) for key in (address, None)) - now
            delay = max(delay - FREE_SECONDS, 0.0)
            crowded = (
                self._waiting.total() >= MOST_WAITING
                or self._waiting[address] >= MOST_WAITING_AT_ADDRESS
            )
            if delay and crowded:
                return False
            if wrong:
                for key, penalty in (address, ADDRESS_PENALTY), (None, SHARED_PENALTY):
                    self._clear_at[key] = self._clear_at.get(key, now) + penalty
            if not delay:
                return True
            self._waiting[address] += 1
        time.sleep(delay)
        with self._lock:
            self._waiting -= Counter([address])
        return True
