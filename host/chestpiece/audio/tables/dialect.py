"""How a text table writes its numbers: the separator, the decimal mark, and what else stands in a line."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

TAB = "\t"
SPACES = " "
"""As a separator: any run of white space."""
SEPARATORS = (TAB, ";", "|", ",")
"""In order of precedence, since a comma may also be a decimal mark."""
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a\x00"))
"""Byte-order marks, zero-width spaces, DOS's end of file, and padding."""
PLAIN_LETTERS = INVISIBLE | {0x2212: "-", 0xA0: None, 0x202F: None, 0x2019: "'"}
"""Typographic minus signs, and the spaces and apostrophes that group digits."""
STAMP_ARROW = " -> "
"""Follows the time of day in the Arduino IDE's serial monitor."""
LABEL = re.compile(r"(?<![\w:.+-])>?[A-Za-z_][\w ]{0,30}?\s?(?!:\d\d:\d\d)[:=]\s*(?=[-+.\d])")
"""As in `ecg:312,pcg:2048`, which serial plotters take."""
UNKNOWN = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "ovf", "#value!", "#div/0!", "#num!", "#nv"}
OTHER_MARK = {",": ".", ".": ","}
GROUPED = {
    mark: re.compile(rf"-?(?:0|[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})*)(?:[{other}]\d+)?")
    for mark, other in OTHER_MARK.items()
}
SURELY_WHOLE = re.compile(r"-?(?:\d{3}|\d+([.,])\d{3}\1.*)")
"""Beside 700 or 1,200,000, the mark in 3,700 is one between thousands."""
UNIT_AFTER = re.compile(r"(?<=\d) ?(?:[mμun]?[sV]|k?Pa|Hz|%)(?![\w.])")
"""As in `1.65 V`."""


@dataclass(frozen=True)
class Dialect:
    separator: str
    labels: tuple[str, ...] = ()
    brackets: bool = False
    """As Python prints a tuple or a list."""
    units: bool = False
    grouping: str = ""
    """The mark between the thousands, if whole numbers have one."""

    def cells_only(self, text: str) -> str:
        """The same lines with tabs between bare cells."""
        if not text.isascii() or "\0" in text or "\x1a" in text:
            text = unicodedata.normalize("NFKC", text.translate(PLAIN_LETTERS))
        text = text.replace(STAMP_ARROW, self.separator)
        for label in sorted(self.labels, key=len, reverse=True):
            text = text.replace(label, "")
        for bracket in "()[]" if self.brackets else "":
            text = text.replace(bracket, "")
        if self.units:
            text = UNIT_AFTER.sub("", text)
        if self.separator == SPACES:
            return "\n".join(TAB.join(line.split()) for line in text.replace('"', "").split("\n"))
        if '"' in text:
            return "\n".join(TAB.join(split_line(line, self.separator)) for line in text.split("\n"))
        return text.replace(self.separator, TAB)

    def plain(self, text: str) -> str:
        """The same again, with numbers as Python writes them."""
        text = self.cells_only(text)
        return (text.replace(self.grouping, "") if self.grouping else text).replace(",", ".")


def find_dialect(lines: Sequence[str]) -> Dialect:
    """`lines` are a sample of those that hold numbers."""
    seen = Counter(label for line in lines for label in LABEL.findall(line))
    labels = tuple(label for label, count in seen.items() if count > len(lines) / 2)
    brackets = _most([bool(re.search(r"[(\[][^()]*, [^()]*[)\]]\s*$", line)) for line in lines])
    units = _most([bool(UNIT_AFTER.search(unicodedata.normalize("NFKC", line))) for line in lines])
    bare = Dialect(TAB, labels, brackets, units).cells_only("\n".join(lines).replace(TAB, "\v").replace('"', "\f"))
    # A stamp's arrow has become a tab. What follows it tells the separator.
    rests = [line.rpartition(TAB)[2].replace("\v", TAB).strip(" ") for line in bare.split("\n")]
    dialect = Dialect(find_separator([re.sub("\f[^\f]*\f", "0", rest) for rest in rests]), labels, brackets, units)
    rows = [line.split(TAB) for line in dialect.cells_only("\n".join(lines)).split("\n")]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    columns = [[row[i].strip() for row in rows if len(row) == width and re.search(r"\d", row[i])] for i in range(width)]
    return replace(dialect, grouping=next((mark for mark in GROUPED if _groups_with(mark, columns)), ""))


def number(cell: str) -> float | None:
    """NaN for a cell that says its value is unknown, and None for text."""
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip()
    if cell.lower() in UNKNOWN:
        return math.nan
    if negative := re.fullmatch(r"\(([\d.]+)\)|([\d.]+)-", cell):  # as a spreadsheet's accounting formats write it
        return number(f"-{negative[1] or negative[2]}")
    # Every mark is a point by now. Of several, as in 1.234,5, the last is the decimal one.
    if re.fullmatch(r"[-+]?\d{1,3}(?:[. ']\d{3})+(?:\.\d+)?", cell):
        whole, point, fraction = cell.rpartition(".")
        return float(re.sub(r"[. ']", "", whole) + point + re.sub(r"[ ']", "", fraction))
    return None


def find_separator(lines: Sequence[str], headings: Sequence[str] = ()) -> str:
    """Of those that most lines have, one that also stands in a line of `headings` comes first."""
    found = [each for each in SEPARATORS if _most([each in line for line in lines])]
    found = [each for each in found if each != "," or not _commas_are_decimal(lines)]
    if found:
        return min(found, key=lambda each: not any(each in line for line in headings))
    return SPACES if _most([len(line.split()) > 1 for line in lines]) else TAB


def _commas_are_decimal(lines: Sequence[str]) -> bool:
    """Two whole numbers with a comma between them look the same, except that neither is ever -0 or 05."""
    if not _most([bool(re.fullmatch(r"(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?: +|$))+", line)) for line in lines]):
        return False
    return _most([" " in line for line in lines]) or any(re.search(r"-0,|,0\d|\d[eE]", line) for line in lines)


def _groups_with(mark: str, columns: Sequence[Sequence[str]]) -> bool:
    """Whether the mark can be one between thousands wherever it stands, and something shows that it is."""
    marked = [cell for cells in columns if any(mark in cell for cell in cells) for cell in cells]
    if not marked or not all(map(GROUPED[mark].fullmatch, marked)):
        return False
    has_other_mark = any(OTHER_MARK[mark] in cell for cells in columns for cell in cells)
    return has_other_mark or any(map(SURELY_WHOLE.fullmatch, marked))


def split_line(line: str, separator: str) -> list[str]:
    """Line by line, so that a stray quote cannot swallow the rest of the night."""
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _most(votes: Sequence[bool]) -> bool:
    return sum(votes) > len(votes) / 2
