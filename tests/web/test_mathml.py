import json
from xml.etree import ElementTree

import pytest

from solver.language.mathml import MOST_LINES, typeset
from solver.request import validate_request
from tests.client.problems import EXAMPLES

LAYOUTS = {
    "mfrac": "{{{}}}/{{{}}}",
    "msup": "{}^{{{}}}",
    "msub": "{}_{{{}}}",
    "munder": "{}_{{{}}}",
    "munderover": "{}_{{{}}}^{{{}}}",
    "msqrt": "√{{{}}}",
}


def flat(markup):
    """MathML in a notation like TeX's, without spaces."""

    def walk(node):
        parts = [walk(child) for child in node]
        return LAYOUTS[node.tag].format(*parts) if node.tag in LAYOUTS else (node.text or "") + "".join(parts)

    return "".join(walk(ElementTree.fromstring(f"<line>{markup}</line>")).split())


def lines(document):
    return typeset(validate_request(document).parsed)


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("x - (y - 1)", "x−(y−1)"),
        ("x - -2*y", "x−(−2y)"),
        ("x*-y", "x(−y)"),
        ("-(x + y)*2", "−(x+y)·2"),
        ("(-x)^2 - x^2", "(−x)^{2}−x^{2}"),
        ("(x^y)^2 + x^y^2", "(x^{y})^{2}+x^{y^{2}}"),
        ("(x + 1)/(2*y)/3*x", "{x+1}/{2y·3}·x"),
        ("(x/y)^2", "({x}/{y})^{2}"),
        ("1e-7*x + 2.5e20^y", "10^{−7}x+(2.5×10^{20})^{y}"),
        ("sqrt(abs(x)) + ln(y)", "√{|x|}+log(y)"),
        ("z.T @ (z - x)/2 + norm(z[1:], inf)", "{z^{T}∙(z−x)}/{2}+‖z_{1:}‖_{∞}"),
        ("sum(a*b for a, b in zip(z, 2*z) if a not in [1])", "∑_{(a,b)∈zip(z,2z):a∉{1}}ab"),
        ("np.mean(z, 0) + floor((2*z)[::2][0])", "mean(z,axis=0)+⌊(2z)_{::2}_{0}⌋"),
        ("theta*k_a*rate", "θk_{a}·rate"),
        ("sum(z[i]^2 for i in range(n))", "∑_{i=0}^{n−1}z_{i}^{2}"),
        ("sum(z[i] + 1 for i in range(1, n + 1))*x", "(∑_{i=1}^{n}(z_{i}+1))x"),
        ("prod(z[i] for i in [0, 2] if i != n)", "∏_{i∈{0,2}:i≠n}z_{i}"),
        ("x if n >= 2 and not n % 2 else y", "{xifn≥2and¬(nmod2)yotherwise"),
        (" + ".join(f"{k}*x" for k in range(1, 1000)), "1x+2x+3x+4x+5x+6x+⋯+999x"),
    ],
    ids=lambda text: text[:30],
)
def test_brackets_stand_where_the_meaning_needs_them(typed, printed):
    variables = {"x": {}, "y": {}, "z": {"shape": 4}, "theta": {}, "k_a": {}, "rate": {}}
    assert flat(lines({"parameters": {"n": 3}, "variables": variables, "minimize": typed})[0].math) == printed


def test_a_whole_problem():
    found = lines(json.loads((EXAMPLES / "hs71.json").read_text()))
    assert [(line.heading, flat(line.math), line.name) for line in found] == [
        ("minimize", "x_{0}x_{3}s+x_{2}", ""),
        ("subject to", "∏x≥floor", "product"),
        ("", "∑x^{2}=40", "sphere"),
        ("over", "x∈ℝ^{n},1≤x≤5", ""),
        ("where", "s=x_{0}+x_{1}+x_{2}", ""),
        ("given", "n=4", ""),
        ("", "floor=25", ""),
    ]


def test_a_name_stays_text():
    name = "</mi><img/src=a>&"
    assert flat(lines({"variables": [name], "minimize": f"`{name}`"})[0].math) == name


def test_a_long_model_is_cut_and_says_so():
    found = lines({"variables": [f"x{k}" for k in range(1000)]})
    assert (len(found), found[-1].name) == (MOST_LINES + 1, "and more")


def test_sets_and_tables_are_shown_as_text():
    document = {
        "sets": {"P": ["<b>", "c"]},
        "tables": {"obs": {"csv": "t\n1\n2"}},
        "variables": {"x": {"over": "P", "upper": {"<b>": 1, "c": 2}}},
        "minimize": "sum(x['<b>']*obs.t)",
    }
    printed = [flat(line.math) for line in lines(document)]
    assert printed[:4] == ["∑x_{<b>}·obs.t", "x∈ℝ^{P},x≤bylabel", "P={<b>,c}", "obshas2rows"]


def test_time_rates_and_arguments():
    problem = {
        "time": {"t": [0, "T"]},
        "variables": {"T": {}, "x": {"of": "t", "lower": 0}},
        "definitions": {"f(s, u)": "s*u"},
        "minimize": "integral(x + 1)*T",
        "constraints": ["der(der(x)) == f(x, t)", "der(2*x)(0) == x(T)"],
    }
    assert [flat(line.math) for line in lines(problem)] == [
        *("(∫(x+1))T", "x′′=f(x,t)", "(2x)′(0)=x(T)"),
        *("T∈ℝ", "x(t)≥0", "t∈[0,T]", "f(s,u)=su"),
    ]
