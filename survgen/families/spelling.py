"""From a family's name, however it is spelled, to its parts."""

from __future__ import annotations

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

from survgen.families.components import NUMBERED, REGISTRY, Component

MOST_PARTS = 12

# Whole families that papers know by one word.
NICKNAMES = {
    "ge": "Exp-E",
    "ew": "Exp-W",
    "aw": "series(W,W)",
    "wl": "WG-L",
    "momw": "MO-MW",
    "moego": "MO-TE-Go",
    "mollw": "MO-series(LL,W)",
    "ollew": "GOLL-W",
}
# Stacks of generators that papers know by one word.
STACKS = {"mowehl": ("MO", "WEHL"), "mog": ("MO", "Lehmann")}


class Parts(NamedTuple):
    """Generators, outermost first, over a baseline or over the ``Parts`` of a series' two arms."""

    generators: tuple[Any, ...]
    base: Any


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    return re.sub(r"[\s_\-]", "", name).casefold()


def spellings(kind: str) -> dict[str, Any]:
    parts = [part for part in REGISTRY.values() if part.kind == kind]
    return {plain(word): part for part in parts for word in (part.name, *part.aliases, part.code)}


def _unknown(word: str, kind: str, name: str) -> ValueError:
    known = spellings(kind)
    nearest = dict.fromkeys(known[match] for match in get_close_matches(plain(word), known, n=4, cutoff=0.5))
    hint = " or ".join(p.code if p.code == p.name else f"{p.code} ({p.name})" for p in nearest)
    if kind == "baseline" and plain(word) in {*spellings("generator"), *STACKS}:
        hint = f"{name}-W"
    if kind == "baseline" and word.upper() in NUMBERED:
        hint = f"{word.upper()}2, with the number of interior knots"
    return ValueError(
        f"Unknown {kind} {word!r} in the family {name!r}.{f' Did you mean {hint}?' if hint else ''} A name lists"
        " generators, outermost first, then a baseline, as in 'MO-WEHL-LL'; survgen.catalogue() has them all."
    )


def _arms(text: str, name: str) -> tuple[str, str]:
    depth = 0
    for i, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            return text[:i], text[i + 1 :]
    raise ValueError(f"series in {name!r} takes two families, as in 'series(W,LL)'.")


def _baseline(word: str) -> Component | None:
    if plain(word) in (known := spellings("baseline")):
        return known[plain(word)]
    numbered = re.fullmatch(r"([a-z]+)([0-9]{1,9})", plain(word))
    return NUMBERED[numbered[1].upper()](int(numbered[2])) if numbered and numbered[1].upper() in NUMBERED else None


def _parse(name: str) -> Parts:
    text = re.sub("[\u2010-\u2015]", "-", name).strip()
    if joined := re.fullmatch(r"(?:([^()]*?)-\s*)?series\s*\((.*)\)", text, re.IGNORECASE):
        words = joined[1].split("-") if joined[1] else []
        built = Parts((), tuple(map(_parse, _arms(joined[2], name))))
    else:
        words = text.split("-")
        known = spellings("baseline")
        # A name may have a hyphen of its own, as "log-normal" does.
        length = 2 if len(words) > 1 and len(words[-2]) > 2 and plain("".join(words[-2:])) in known else 1
        words, last = words[:-length], "".join(words[-length:])
        if (baseline := _baseline(last)) is not None:
            built = Parts((), baseline)
        elif plain(last) in NICKNAMES:
            built = _parse(NICKNAMES[plain(last)])
        else:
            raise _unknown(last.strip(), "baseline", name)
    known = spellings("generator")
    while words:
        length = next((n for n in range(len(words), 1, -1) if _is_long_name(words[-n:], known)), 1)
        words, word = words[:-length], "".join(words[-length:])
        for code in reversed(STACKS.get(plain(word), (word,))):
            if plain(code) not in known:
                raise _unknown(word.strip(), "generator", name)
            built = Parts((known[plain(code)], *built.generators), built.base)
    return built


def _is_long_name(words: list[str], known: dict[str, Any]) -> bool:
    return plain("".join(words)) in known and not all(plain(word) in known for word in words)


def parts_named(name: str) -> Parts:
    if (count := 1 + len(re.findall(r"[-,(]", name))) > MOST_PARTS:
        raise ValueError(f"This family's name has {count} parts; the limit is {MOST_PARTS}.")
    return _parse(name)
