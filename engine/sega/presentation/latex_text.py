"""Any text as ASCII that pdflatex prints with no package, and how wide it comes out."""

import re
import unicodedata

from anyascii import anyascii

from sega.presentation.table import one_line

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon phi "
    "chi psi omega"
)
_LETTERS = "ss ae AE o O aa AA l L oe OE i"
_MATH = {
    **{chr(ord("α") + place): name for place, name in enumerate(_GREEK.split()) if name != "-"},
    **{letter: _GREEK.split()[ord(letter) - ord("Α")].capitalize() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"},
    "×": "times", "±": "pm", "→": "to", "∂": "partial", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx",
    "∞": "infty", "·": "cdot", "µ": "mu", "$": "$", "\\": "backslash", "{": "{", "}": "}", "~": "sim", "†": "dagger",
}  # fmt: skip
_SIGNS = {
    **{sign: f"$\\{name}$" for sign, name in _MATH.items()},
    **{sign: f"\\{sign}" for sign in "&%$#_"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\, they would be read as its options
    **dict(zip("ßæÆøØåÅłŁœŒı", (rf"\{name}{{}}" for name in _LETTERS.split()), strict=True)),
    "^": r"\^{}", "`": r"\`{}", '"': "''", "|": r"\textbar{}", "<": "$<$", ">": "$>$", "–": "--", "—": "---",
    "−": "$-$", "²": "$^2$", "³": "$^3$", "′": "$'$", "°": r"$^\circ$", "…": r"\dots{}", "£": r"\pounds{}",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
                    "`'^~=u.\"rHvdc", strict=True))  # fmt: skip
# In ems of Computer Modern, rounded up.
_WIDTHS = {
    **dict.fromkeys("abcdeghknopqsuvxyz", 0.56), **dict.fromkeys("0123456789*/", 0.5), **dict.fromkeys("fjrt() ", 0.4),
    **dict.fromkeys("il.,:;[]'", 0.28), **dict.fromkeys("MW—→∞œŒÆ", 1.03), "…": 1.4,
}  # fmt: skip
_OTHER_WIDTH = 0.84
_LONGEST_WORD = 20


def printable(text: str) -> str:
    """On one line, with the scripts that pdflatex lacks in Latin letters."""
    return "".join(
        letter if letter.isascii() or letter in _SIGNS or _accented(letter) else anyascii(letter)
        for letter in unicodedata.normalize("NFC", one_line(text))
    )


def escape(text: str) -> str:
    """Of printable text."""
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", text)
    spelled = "".join(_SIGNS.get(letter) or _accented(letter) or letter for letter in text)
    return spelled.replace("$$", "${}$")


def paragraph(text: str) -> str:
    """Escaped, with places to break inside long words."""
    words = (re.findall(".{1,8}", word) if len(word) > _LONGEST_WORD else [word] for word in printable(text).split())
    return " ".join(r"\allowbreak{}".join(map(escape, pieces)) for pieces in words)


def width(text: str) -> float:
    return sum(_WIDTHS.get(letter, _OTHER_WIDTH) for letter in text)


def wrapped(text: str, most: float) -> list[str]:
    """Lines of at most `most` ems. They break at spaces, or else after signs, or else anywhere."""
    lines = [""]
    for word in re.findall(r"\S+ *", text):
        parts = [word] if width(word.rstrip()) <= most else re.findall(r"[^\W_]*[\W_]*", word)
        for piece in (piece for part in parts for piece in ([part] if width(part.rstrip()) <= most else part)):
            if lines[-1] and width((lines[-1] + piece).rstrip()) > most:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _accented(letter: str) -> str | None:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if not (base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS):
        return None
    dotless = "\\" * (base in "ij" and _ACCENTS[marks[0]] not in "dc")
    return f"\\{_ACCENTS[marks[0]]}{{{dotless}{base}}}"
