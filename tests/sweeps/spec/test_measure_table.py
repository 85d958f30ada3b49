"""`[measures]` in a spec."""

import pytest

from basins import InputError
from sweeps.spec.differences import differences
from sweeps.spec.reader import read_spec

HEAD = """[parameters]
level = [0.1, 0.2]
V = 2
[reset]
distribution = "uniform"
v0 = "V"
half_width = "level"
epsilon = [0.1, 0.5]
[measures]
fine = "mean(R)"
"""


def read_text(tmp_path, text):
    (tmp_path / "spec.toml").write_text(text, "utf-8")
    return read_spec(tmp_path / "spec.toml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('x = "mean(R) + levle"', "unknown name 'levle' at character 11 .* Did you mean 'level'"),
        ('x = "2*R"', r"'R' changes in time at character 3 .* Write mean\(R\)"),
        ('x = "mean(V)"', "'V' is both a parameter and a quantity that changes"),
        ('x = "first(R == 1)"', "equality at character 9 .* Write >= or <="),
        ('x = "first(R)"', "needs conditions"),
        ('x = "mean(R) > 1"', "a number is needed"),
        ('x = "mean(period)"', "stands within another"),
        ('x = "epsilon*period"', r"'epsilon' is no parameter.*move its values to \[parameters\]"),
        ("x = 3", "x must be a formula in quotes"),
        ('period = "period"', "'period' is a reserved name"),
        ('switched = "period"', "'switched' is a reserved name"),
        ('"a/b" = "period"', "cannot be a name"),
        ('epsilon = "period"', "has an axis epsilon already"),
        ('Level = "period"', "Level and level .* differ only in case"),
        ('Attractor = "period"', "Attractor and attractor .* differ only in case"),
        ('Fine = "period"', "Fine and fine .* differ only in case"),
        ('x = "1 + phase_shift"\n[network]', r"\[network\] has no 'phase_shift'.* support mean, min, max, period"),
        ('x = "first(R > 1)"\n[network]', r"\[network\] has no 'first'"),
    ],
)
def test_a_bad_measure_is_refused_with_its_line(tmp_path, line, message):
    with pytest.raises(InputError, match=rf"spec.toml.?, line 11: in \[measures\], .*{message}"):
        read_text(tmp_path, HEAD + line)


@pytest.mark.filterwarnings("error")
def test_a_parameter_that_only_a_measure_uses_is_not_unused():
    spec = read_spec({"parameters": {"a": [1, 2], "b": "2*a"}, "measures": {"x": "first(R > b)"}})
    assert spec.experiment.measures_at({"a": 2}).parameters == {"b": 4}
    assert spec.experiment.model_axes == []


def test_specs_differ_in_their_measures_but_not_in_blanks_or_order():
    def spec(**measures):
        return read_spec({"model": {}, "measures": measures})

    assert differences(spec(a="1/period", b="max(R)"), spec(b="max( R )", a="1 / period")) == []
    assert differences(read_spec({"model": {}}), spec()) == []
    assert differences(spec(a="max(R)"), spec(a="min(R)")) == ["measures.a is 'max(R)' there and 'min(R)' here"]
    assert differences(spec(), spec(a="period")) == ["measures.a is 'absent' there and 'period' here"]
