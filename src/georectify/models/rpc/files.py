"""Reading RPCs from vendors' files and from GDAL's metadata."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from xml.etree import ElementTree

from georectify.errors import GeorectifyError, named, one_line, quoted
from georectify.models.rpc.polynomials import Rpc
from georectify.text import read_text

_MOST_BYTES = 16 << 20
_TERMS = 20
_AXES = ("LONG", "LAT", "HEIGHT", "SAMP", "LINE")
_POLYNOMIALS = ("SAMP_NUM", "SAMP_DEN", "LINE_NUM", "LINE_DEN")
_REMEDY = "Use the RPC file as its vendor supplied it."
# A value ends with its line or a semicolon, unless it is a list in brackets.
_ASSIGNMENT = re.compile(
    r"""(?:^|;)[ \t]*"?([\w.]+)"?[ \t]*[:=](?:\s*\(([^()]*)\)|([^;\n]*))""", re.MULTILINE
)
_WITH_UNIT = re.compile(r"(\S+)\s+(?:pixels?|degrees?|met(?:er|re)s?)", re.IGNORECASE)
_ADJUSTMENT = re.compile(r"ADJUSTMENT(\d+)\.ADJPARAM\d+\.(?:PARAMETER|CENTER)")


def read_rpc(path: str) -> Rpc:
    """An RPB, RPC text, OSSIM, DIMAP or WorldView file, whichever its content shows it to be."""
    text = read_text(path, _MOST_BYTES).content.strip()
    if text.startswith("<"):
        return _from_xml(_parse_xml(text, path), path)
    pairs = ((found[1], found[2] or found[3] or "") for found in _ASSIGNMENT.finditer(text))
    return _Keywords(pairs, path).rpc()


def rpc_from_metadata(items: dict[str, str], name: str) -> Rpc:
    """GDAL's RPC domain, which counts from 0 whatever the vendor's file did."""
    return _Keywords(items.items(), name).rpc()


def _parse_xml(text: str, path: str) -> ElementTree.Element:
    # Entities are how a small file expands without limit, or reads other files.
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise GeorectifyError(
            f"{path}: it has a DOCTYPE or an entity declaration, which is not read. Remove it."
        )
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise GeorectifyError(
            f"{path}: it is not valid XML ({one_line(error)}). {_REMEDY}"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()
    return root


def _from_xml(root: ElementTree.Element, path: str) -> Rpc:
    if root.tag == "DIMAP_DOCUMENT":
        return _from_dimap(root, path)
    return _Keywords(_leaves(root.iter("RPB")), path).rpc()


def _from_dimap(root: ElementTree.Element, path: str) -> Rpc:
    model = root.find(".//GLOBAL_RFM")
    if model is None:
        raise GeorectifyError(
            f"{path}: this DIMAP file has no Global_RFM. Give the product's RPC_*.XML file."
        )
    # The image-to-ground model beside it has the same keys.
    wanted = ("INVERSE_MODEL", "GROUNDTOIMAGE_VALUES", "RFM_VALIDITY")
    parts = [part for part in model if part.tag in wanted]
    rpc = _Keywords(_leaves([*parts, *root.iter("RESOURCE_ID")]), path).rpc()
    profile = root.findtext(".//METADATA_PROFILE", "").strip().upper()
    neo = profile.startswith("PNEO") if profile else model.find("INVERSE_MODEL") is None
    if neo:
        return rpc
    longitude, latitude, height, column, row = rpc.offsets
    return replace(rpc, offsets=(longitude, latitude, height, column - 1, row - 1))


def _leaves(parents: Iterable[ElementTree.Element]) -> list[tuple[str, str]]:
    elements = (element for parent in parents for element in parent.iter())
    return [(each.tag, "".join(each.itertext())) for each in elements if len(each) == 0]


def _plain(key: str) -> str:
    """One spelling for LINE_OFF and lineOffset, and for LINE_NUM_COEFF_01 and lineNumCoef1."""
    key = key.upper().replace("_", "").replace("OFFSET", "OFF").replace("COEFF", "COEF")
    return re.sub(r"COEF0(?=\d)", "COEF", key)


class _Keywords:
    """The keys and values of any of the formats."""

    def __init__(self, pairs: Iterable[tuple[str, str]], name: str):
        self.name = name
        self.found: dict[str, list[tuple[str, str]]] = {}
        for key, value in pairs:
            self.found.setdefault(_plain(key), []).append((key, value.strip().strip('"').strip()))

    def rpc(self) -> Rpc:
        if not any(_plain(f"{axis}_OFF") in self.found for axis in _AXES):
            raise GeorectifyError(
                f"{self.name}: it holds no RPC (there is no LINE_OFF or lineOffset). "
                "Give an RPB, _RPC.TXT, .geom, DIMAP RPC or WorldView XML file."
            )
        self._check_term_order()
        self._check_unadjusted()
        longitude, latitude, height, column, row = (self._number(f"{axis}_OFF") for axis in _AXES)
        for key, value, most in (("LAT_OFF", latitude, 90), ("LONG_OFF", longitude, 360)):
            if abs(value) > most:
                raise self._fault(f"{self._entry(key)[0]} is {value:g}, which is not on the Earth")
        a, b, c, d, e = map(self._scale, _AXES)
        first, second, third, fourth = map(self._polynomial, _POLYNOMIALS)
        return Rpc(
            (longitude, latitude, height, column, row),
            (a, b, c, d, e),
            (first, second, third, fourth),
        )

    def _fault(self, cause: str) -> GeorectifyError:
        return GeorectifyError(f"{self.name}: {cause}. {_REMEDY}")

    def _entry(self, key: str) -> tuple[str, str]:
        """The key as the file spells it, and its value."""
        entries = self.found.get(_plain(key))
        if not entries:
            spelling = _rpb_spelling(key) if self._is_rpb() else key
            raise self._fault(f"{spelling} is missing")
        if len({value for _, value in entries}) > 1:
            raise self._fault(f"{entries[0][0]} is given more than once, with different values")
        return entries[0]

    def _is_rpb(self) -> bool:
        keys = (key for entries in self.found.values() for key, _ in entries)
        return any(key.upper() in ("LINEOFFSET", "SAMPOFFSET") for key in keys)

    def _number(self, key: str) -> float:
        spelling, text = self._entry(key)
        with_unit = _WITH_UNIT.fullmatch(text)
        return self._finite(spelling, with_unit[1] if with_unit else text)

    def _finite(self, key: str, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self._fault(f"{key} is {quoted(text)}, which is not a number")
        return value

    def _scale(self, axis: str) -> float:
        scale = self._number(f"{axis}_SCALE")
        if scale == 0:
            raise self._fault(f"{self._entry(f'{axis}_SCALE')[0]} is 0, which a scale cannot be")
        return scale

    def _polynomial(self, name: str) -> tuple[float, ...]:
        key = f"{name}_COEFF"
        one_by_one = any(_plain(f"{key}_{index}") in self.found for index in range(_TERMS))
        if not one_by_one:
            key, text = self._entry(key)
            terms = [self._finite(key, word) for word in text.replace(",", " ").split()]
            if len(terms) != _TERMS:
                raise self._fault(f"{key} has {len(terms)} coefficients instead of {_TERMS}")
        else:
            first = 0 if _plain(f"{key}_0") in self.found else 1  # OSSIM counts from 0
            terms = [self._number(f"{key}_{first + index}") for index in range(_TERMS)]
        if not any(terms):
            raise self._fault(f"every coefficient of {key} is 0")
        return tuple(terms)

    def _check_term_order(self) -> None:
        for key in ("SPECID", "POLYNOMIALFORMAT", "RESOURCEID"):
            for spelling, value in self.found.get(key, []):
                if value.upper() in ("A", "RPC00A"):
                    raise GeorectifyError(
                        f"{self.name}: {spelling} says that its terms are in the RPC00A order. "
                        "Give the RPC00B form."
                    )

    def _check_unadjusted(self) -> None:
        """OSSIM can lay corrections over the polynomials. To drop them would move the image."""
        current = self.found.get("CURRENTADJUSTMENT", [("", "0")])[0][1]
        for key, entries in self.found.items():
            adjustment = _ADJUSTMENT.fullmatch(key)
            if adjustment and adjustment[1] == current and self._finite(*entries[0]):
                raise GeorectifyError(
                    f"{self.name}: {entries[0][0]} adjusts the RPC, and adjustments are not "
                    f"applied. Set it to 0, and refine the RPC with {named.gcps}."
                )


def _rpb_spelling(key: str) -> str:
    first, *others = key.replace("COEFF", "COEF").replace("_OFF", "_OFFSET").lower().split("_")
    return first + "".join(word.title() for word in others)
