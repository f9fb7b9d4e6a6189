import json
import re
from html.parser import HTMLParser

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stream_lf.page.charts import line
from stream_lf.page.markup import embed, tag
from tests.pages.messages import MARKUP

TEXT = st.text() | st.sampled_from([MARKUP, "</script>", "<!--<script>", "\"' onclick="])


class Events(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup.source)

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@given(TEXT.filter(bool))
def test_text_stays_text(text):
    parsed = Events(tag("p", text, title=text))
    assert (parsed.tags, parsed.text) == ([("p", {"title": text})], text)


@given(TEXT)
def test_embedded_data_comes_back_whole(text):
    inside = re.fullmatch(r"<script [^>]*>([^<]*)</script>", embed({text: text}).source)[1]
    assert json.loads(inside) == {text: text}


@given(st.lists(st.integers(-(10**13), 10**13), min_size=1))
def test_positions_are_packed_without_loss(positions):
    packed = line("", positions, positions)["x"]
    assert np.repeat(packed["steps"], packed["counts"]).cumsum().tolist() == positions


def test_rounding_keeps_the_shape_of_a_signal_far_from_zero():
    frequency = 50 + 0.002 * np.sin(np.arange(100))
    assert np.abs(np.array(line("", range(100), frequency)["y"]) - frequency).max() < 2e-6
