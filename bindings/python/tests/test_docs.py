import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    "name",
    ["python.md", "python-classic.md", "python-minimize.md", "least-squares.md"]
    + ["minimize.md", "one-call.md", "constraints.md"],
)
def test_the_examples_print_what_their_comments_say(name):
    page = (Path(__file__).parents[3] / "docs" / name).read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    printed = []
    exec(code, {"print": lambda *values: printed.append(values)})  # noqa: S102
    comments = re.findall(r"^print\(.*  # (.*)", code, re.MULTILINE)
    assert len(printed) == len(comments) > 0
    for values, comment in zip(printed, comments, strict=True):
        for value, expected in zip(values, eval(f"({comment},)"), strict=True):
            if isinstance(value, dict):
                value, expected = [value[key] for key in expected], list(expected.values())
            assert_allclose(value, expected, atol=1e-6)
