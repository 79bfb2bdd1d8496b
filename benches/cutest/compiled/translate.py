"""Translates S2MPJ's element and group functions to C, as far as their first derivatives.

The functions are generated code with few forms of statement. Any other form is an error, and
`verify.py` compares the outcome with S2MPJ's own evaluation.
"""

import ast
import re

from ..s2mpj import Family

OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.USub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.LtE: "<=",
    ast.GtE: ">=",
}
RENAMED = {
    "absolute": "fabs",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "max": "fmax",
}
# The Python text of an entry, and its name in C. An element may have internal variables IV = U EV.
ENTRIES = [
    (r"EV_\[(\d+), 0\]", r"EV_[\1]"),
    (r"GVAR_", "EV_[0]"),
    (r"g_", "g_[0]"),
    (r"(g_|IV_)\[\d+\]", r"\g<0>"),
    (r"U_\[(\d+), (\d+)\]", r"U_[\1 * width + \2]"),
    (r"self\.(?:el|gr)par\[\w+\]\[(\d+)\]", r"family->parameters[\1 * family->count + member]"),
    (r"self\.[eg]fpar\[(\d+)\]", r"family->constants[\1]"),
    (r"to_scalar\(U_\[(\d+):\d+, :\]\.dot\(EV_\)\)", r"dot(width, U_ + \1 * width, EV_)"),
]
# Set-up that the C function does for itself, second derivatives, and returns.
SKIPPED = re.compile(r"import |try:|\w+ = (args\[|np\.zeros)|if nargout (> 2|== 1):")

FUNCTION = """
void {name}(const Family *family, const double *point, double *values) {{
    enum {{ width = {width} }};
    for (long member = 0; member < family->count; member++) {{
        double EV_[width], IV_[width], U_[width * width] = {{0}}, g_[width] = {{0}};
        double {variables};
        gather(family, member, width, point, EV_);
        {body}
        values[family->members[member]] = py_f_;
        for (int i = 0; i < width; i++) family->slopes[i * family->count + member] = g_[i];
    }}
}}
"""


def translate(name: str, family: Family) -> str:
    """A C function of the type `Family.function` in evaluate.h."""
    (function,) = ast.parse(family.source).body
    assert isinstance(function, ast.FunctionDef)
    body = _block(function.body)
    variables = ", ".join(sorted(set(re.findall(r"py_\w+", body))))
    return FUNCTION.format(name=name, width=len(family.inputs), variables=variables, body=body)


def _block(statements: list[ast.stmt]) -> str:
    return "\n".join(map(_statement, statements))


def _statement(node: ast.stmt) -> str:
    text = ast.unparse(node)
    if SKIPPED.match(text):
        return ""
    if text == "g_ = U_.T.dot(g_)":
        return "multiply_transposed(width, U_, g_);"
    match node:
        case ast.If(body=body, orelse=[]) if text.startswith("if nargout > 1:"):
            return _block(body)
        case ast.If(test=test, body=body, orelse=[]):
            return f"if ({_expression(test)}) {{ {_block(body)} }}"
        case ast.Assign(targets=[target], value=value):
            return f"{_expression(target)} = {_expression(value)};"
    raise ValueError(f"cannot translate the statement {text}")


def _expression(node: ast.expr) -> str:
    if not isinstance(node, ast.BinOp):
        text = ast.unparse(node)
        for pattern, replacement in ENTRIES:
            if found := re.fullmatch(pattern, text):
                return found.expand(replacement)
    match node:
        case ast.Name(id=name):
            return f"py_{name}"
        case ast.Constant(value=int(value) | float(value)):
            return repr(float(value))
        case ast.UnaryOp(op=sign, operand=operand):
            return f"({OPERATORS[type(sign)]}{_expression(operand)})"
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return f"pow({_expression(left)}, {_expression(right)})"
        case ast.BinOp(left=left, op=operator, right=right):
            return f"({_expression(left)} {OPERATORS[type(operator)]} {_expression(right)})"
        case ast.Compare(left=left, ops=[relation], comparators=[right]):
            return f"({_expression(left)} {OPERATORS[type(relation)]} {_expression(right)})"
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=arguments):
            return f"{RENAMED.get(name, name)}({', '.join(map(_expression, arguments))})"
    raise ValueError(f"cannot translate the expression {ast.unparse(node)}")
