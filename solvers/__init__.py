"""Models and numerics: arrays in, arrays out. Private; the public API is `epilexis`."""
