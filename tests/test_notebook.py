"""The helpers that notebooks call."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba

from relmodels.notebook import glue, style


def test_style_elides_nothing_from_a_table():
    frame = pd.DataFrame(np.zeros((200, 40))).assign(note="word " * 40)
    assert "..." in repr(frame)
    style()
    assert "..." not in repr(frame)
    assert "..." not in frame._repr_html_()


def test_style_gives_figures_an_opaque_white_ground():
    plt.style.use("dark_background")
    style()
    figure, axes = plt.subplots()
    assert figure.get_facecolor() == axes.get_facecolor() == to_rgba("white")


def test_glue_prints_its_values_and_keeps_them(capsys):
    glue(shape="1.50", share="25%")
    assert capsys.readouterr().out == "shape = 1.50; share = 25%\n"
    assert (glue.shape, glue.share) == ("1.50", "25%")


def test_glue_refuses_an_unformatted_number_and_keeps_nothing(capsys):
    with pytest.raises(TypeError, match="ratio is of type float"):
        glue(first="1", ratio=1 / 3)
    assert capsys.readouterr().out == ""
    assert not hasattr(glue, "first")


def test_glue_works_without_ipython():
    code = (
        "import sys; sys.modules['IPython'] = None\n"
        "from relmodels.notebook import glue; glue(n='3')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "n = 3\n"
