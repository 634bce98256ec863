import numpy as np

from nullspin.report.envelope import Envelope


def thinned(t_s, values, span_s, bins, block_rows=777):
    envelope = Envelope(*span_s, bins)
    for first in range(0, len(t_s), block_rows):
        envelope.add({"t_s": t_s[first : first + block_rows], "x": values[first : first + block_rows]})
    return envelope.signals()


def test_a_single_sample_survives_thinning_at_its_time():
    t_s, values = np.arange(100_000.0), np.zeros((100_000, 2))
    values[31_415, 0], values[27_182, 1], values[50_000:50_010] = 7, -3, np.nan
    signals = thinned(t_s, values, (0, 100_000), 100)
    assert len(signals["t_s"]) == 200
    assert (signals["x"].max(axis=0).tolist(), signals["x"].min(axis=0).tolist()) == ([7, 0], [0, -3])
    assert 31_000 <= signals["t_s"][signals["x"][:, 0].argmax()] < 32_000


def test_a_falling_line_is_not_drawn_as_a_saw():
    t_s = np.arange(10_000.0)
    signals = thinned(t_s, -t_s, (0, 10_000), 50)
    assert (signals["x"] == -signals["t_s"]).all()


def test_a_short_span_keeps_its_rows_as_they_were():
    t_s = np.arange(10_000.0)
    assert thinned(t_s, t_s**2, (775, 779), 50)["x"].tolist() == [k * k for k in range(775, 780)]
