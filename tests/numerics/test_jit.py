import numpy as np

from solvers.numerics.jit import fingerprint


def test_a_kernels_key_follows_its_constants_but_not_their_last_bits():
    def key(table, scale=1e-280):
        known = {"TABLE": np.array(table), "SCALE": scale}
        return fingerprint(type(key)((lambda: TABLE * SCALE).__code__, known))  # noqa: F821

    assert key([0.1, 0.0]) == key([np.nextafter(0.1, 1), -1e-17])
    assert len({key([0.1, 0.0]), key([0.1001, 0.0]), key([0.1, 0.0], 1e-270)}) == 3
