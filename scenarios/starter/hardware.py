"""The example power figures that a drafted scenario gives its stations, under either model."""

EARTH = {"static_kw": 0.78, "load_kw": 0.564, "sleep_kw": 0.45}
EARTH_SOURCE = """\
# The power figures are the EARTH project's macro site, which is hardware of about 2010: 780 W idle,
# 1,344 W at full load and 450 W asleep. Source: G. Auer et al., "How much energy is needed to run a
# wireless network?", IEEE Wireless Communications 18(5), 2011."""
