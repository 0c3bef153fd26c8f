"""Turn the label of a column into a variable's name and units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

# Brackets also hold arguments and indices, as in g(r) and c_ke[2], so units must be known ones.
_SYMBOL = (
    "(?:[afpnuµμmcdkMGT]?(?:s|m|g|J|eV|cal|Pa|bar|mole?|[Ll]|N|V|Hz|K|W|Da)"
    "|[ÅAMCTeh%]|°[CF]?|deg_?[CFK]|min|sec|hours?|days?|atm|amu|deg(?:rees?)?|rad|k_?B?T|Ha|Ry|a\\.u\\."
    "|(?i:[aå]ngstroms?|bohr|hartree|kelvin|debye|seconds?|steps|sweeps))"
)
_FACTOR = rf"{_SYMBOL}(?:(?:\^|\*\*)?-?\d|[⁻¹²³]+)?"
_UNITS = re.compile(rf"(?:1/)?\(?{_FACTOR}(?:\)?(?: ?[/*·] ?| )\(?{_FACTOR})*\)?")
_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\((.+)\)|\[(.+)\])")
_TIME = re.compile(r"t|(?i:time|(?:time|mc|md)?[ _]?step|iter(?:ation)?|sweep|frame|cycle|mcs)")
# These may as well be observables or labels, so their values must confirm that they count.
_COUNTER = re.compile(r"TS|(?i:gen(?:eration)?|sample|state|index|n?steps|nstep|step[ _]nr\.?)")
# NetCDF refuses slashes and control characters; a Zarr name must be a file name on any system.
_UNWRITABLE = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f]')


def is_units(text: str) -> bool:
    return bool(_UNITS.fullmatch(text))


def split_units(label: str) -> tuple[str, str | None]:
    """Split "Energy (kJ/mol)" into a name and its units."""
    if len(label) < 1000 and (match := _BRACKETED.fullmatch(label)):
        name, space, units = match[1], match[2], (match[3] or match[4]).strip()
        if is_units(units) and (space or len(units) > 1 or _TIME.fullmatch(name)):
            return name, units
    return label, None


def is_time(label: str) -> bool:
    return bool(_TIME.fullmatch(split_units(label)[0]))


def is_counter(label: str) -> bool:
    return bool(_COUNTER.fullmatch(label))


def variable_names(labels: Sequence[str], reserved: Collection[str]) -> list[str]:
    """Give each column a distinct name that NetCDF and Zarr accept, as near its label as can be."""
    stems = [split_units(label)[0] for label in labels]
    counts = Counter(stems)
    wanted = [
        _writable(stem if counts[stem] == 1 else label) or f"col{i}"
        for i, (stem, label) in enumerate(zip(stems, labels, strict=True))
    ]
    reserved = {*reserved, "zarr.json"}
    names: dict[str, None] = {}
    for name in wanted:
        if name in reserved or name in names:
            while name in reserved or name in names or name in wanted:
                name += "_"
        names[name] = None
    return list(names)


def _writable(label: str) -> str:
    name = _UNWRITABLE.sub("_", unicodedata.normalize("NFC", label)).rstrip(". ")
    return f"_{name}" if name and name[0].isascii() and not re.match(r"\w", name) else name
