"""One LaTeX source for a formula, shown as Unicode text or set in Markdown."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_FUNCTIONS = "min max arg exp ln log cos sin tan det"
_SIGNS = {
    "sum": "∑",
    "prod": "∏",
    "leq": "≤",
    "le": "≤",
    "geq": "≥",
    "ge": "≥",
    "neq": "≠",
    "ne": "≠",
    "approx": "≈",
    "in": "∈",
    "notin": "∉",
    "ni": "∋",
    "subset": "⊂",
    "subseteq": "⊆",
    "cup": "\N{UNION}",
    "bigcup": "\N{N-ARY UNION}",
    "cap": "∩",
    "emptyset": "∅",
    "forall": "∀",
    "exists": "∃",
    "infty": "∞",
    "times": "\N{MULTIPLICATION SIGN}",
    "cdot": "·",
    "pm": "±",
    "to": "→",
    "Rightarrow": "⇒",
    "ldots": "…",
    "dots": "…",
    "lceil": "⌈",
    "rceil": "⌉",
    "lfloor": "⌊",
    "rfloor": "⌋",
    "ell": "\N{SCRIPT SMALL L}",
    "|": "‖",
}
_PLAIN = {
    **{name: name for name in (*_FUNCTIONS.split(), *"{}%_&#$")},
    **dict.fromkeys((",", ";", ":", " ", "quad", "qquad"), " "),
    **dict.fromkeys(("!", "left", "right"), ""),
    "mid": "|",
    "lt": "<",
    "gt": ">",
}
_FONTS = {"text", "mathrm", "mathit", "mathbf", "mathcal", "mathbb", "operatorname"}
_ACCENTS = {"bar": "\N{COMBINING MACRON}", "hat": "\N{COMBINING CIRCUMFLEX ACCENT}"}
_RAISED = {"2": "²", "3": "³", "+": "⁺"}
_IN_ASCII = {"≤": "<=", "≥": ">=", "≠": "!=", "·": "*", "…": "...", "⇒": "=>", "‖": "||"}
_IN_ASCII |= {"²": "^2", "³": "^3", "⁺": "^+", "√": "sqrt"}
_IN_ASCII |= {"⌈": "ceil(", "⌉": ")", "⌊": "floor(", "⌋": ")"}
_IN_MARKDOWN = {
    "|": r"\vert ",
    r"\|": r"\Vert ",
    r"\{": r"\lbrace ",
    r"\}": r"\rbrace ",
    r"\,": r"\thinspace ",
    r"\;": r"\ ",
    r"\:": r"\ ",
    r"\!": "",
    "\\\\": r"\cr ",
    "<": r"\lt ",
    ">": r"\gt ",
    "*": r"\ast ",
    "$": r"\$",
}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


def _greek(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


_SIGNS |= {name: _greek(name) for name in _GREEK.split()}


def as_text(formula: str) -> str:
    """Return a LaTeX formula as one line of Unicode text.

    Commands that are not known here are left as they are, with their arguments.
    """
    tokens = _TOKEN.findall(formula)
    return " ".join(_converted(tokens).split())


def as_markdown(formula: str) -> str:
    """Return a LaTeX formula between dollars, fit for a cell of a Markdown table.

    GitHub reads Markdown before it reads formulas. So whatever Markdown would take for a column, an
    escape, emphasis, a link or a tag is spelt in another way that means the same in LaTeX.
    """
    respelt = "".join(_IN_MARKDOWN.get(token, token) for token in _TOKEN.findall(formula))
    respelt = re.sub(r"(?<![A-Za-z0-9\\])_", " _ ", respelt).replace("](", "] (")
    line = " ".join(respelt.split()).removesuffix("\\").rstrip()
    return f"${line}$" if line else ""


def spelt_for(text: str, encoding: str) -> str:
    """Return `text` with the signs that `encoding` lacks spelt out, as in "sum" and "<="."""
    spellings = {sign: f"{name} " for name, sign in _SIGNS.items()} | _IN_ASCII
    spellings |= {_greek(name): name for name in _GREEK.split()}
    spellings |= {mark: f"_{name}" for name, mark in _ACCENTS.items()}
    spellings |= {"∑": "sum", "∈": " in "}
    lacking = {
        ord(sign): spelling
        for sign, spelling in spellings.items()
        if not sign.encode(encoding, "ignore")
    }
    return text.translate(lacking)


def _converted(tokens: list[str]) -> str:
    """Convert all of `tokens`, which empties the list."""
    text = ""
    while tokens:
        text += _next_piece(tokens)
    return text


def _next_piece(tokens: list[str]) -> str:
    """Take one sign, group, or command with its arguments from the front of `tokens`."""
    if tokens[0] == "{":
        return _converted(_argument(tokens))
    token = tokens.pop(0)
    if token in ("_", "^"):
        script = _script(token, _converted(_argument(tokens)))
        runs_on = tokens and (tokens[0].isalnum() or tokens[0].startswith("\\"))
        closes = tokens and tokens[0] in (r"\right", r"\}", r"\|", r"\rceil", r"\rfloor")
        return script + " " if runs_on and not closes else script
    if not token.startswith("\\"):
        return token
    name = token[1:]
    if name in ("left", "right") and tokens[:1] == ["."]:
        tokens.pop(0)
    if name in _SIGNS or name in _PLAIN:
        return _SIGNS.get(name) or _PLAIN[name]
    if name in _FONTS:
        return _converted(_argument(tokens))
    if name in _ACCENTS:
        return _converted(_argument(tokens)) + _ACCENTS[name]
    if name == "sqrt" and tokens[:1] != ["["]:
        return "√" + _bracketed(_converted(_argument(tokens)))
    if name in ("frac", "dfrac", "tfrac"):
        above = _bracketed(_converted(_argument(tokens)))
        below = _bracketed(_converted(_argument(tokens)))
        return f"{above} / {below}"
    while tokens[:1] == ["{"]:
        token += "{" + "".join(_argument(tokens)) + "}"
    return token


def _argument(tokens: list[str]) -> list[str]:
    """Take one token, or a group without its braces, from the front of `tokens`."""
    while tokens and tokens[0].isspace():
        tokens.pop(0)
    if tokens[:1] != ["{"]:
        return [tokens.pop(0)] if tokens else []
    tokens.pop(0)
    inside = []
    depth = 1
    while tokens:
        token = tokens.pop(0)
        depth += (token == "{") - (token == "}")
        if depth == 0:
            break
        inside.append(token)
    return inside


def _script(mark: str, script: str) -> str:
    tight = re.sub(r"\s*([^\w\s])\s*", r"\1", script.strip())
    if mark == "^" and tight in _RAISED:
        return _RAISED[tight]
    return mark + (tight if len(tight) == 1 or tight.isalnum() else f"({tight})")


def _bracketed(text: str) -> str:
    text = text.strip()
    is_one_factor = re.fullmatch(r"[\w.^]+|\|[^|]+\|", text)
    return text if is_one_factor else f"({text})"
