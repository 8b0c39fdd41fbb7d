"""Whether an output fits a baud rate. The sizes are estimates for an open sky."""

from collections.abc import Collection, Mapping

from gnssdrv.errors import InputError
from gnssdrv.profiles import Profile, Traits

_BITS_A_BYTE = 10
_BYTES = {
    "RMC": 72,
    "GGA": 78,
    "GNS": 78,
    "GLL": 52,
    "VTG": 37,
    "ZDA": 37,
    "GST": 52,
    "GBS": 42,
    "DTM": 46,
    "RLM": 0,  # only when a return link message has come
}
_OTHER_BYTES = 58
_IN_VIEW = {"gps": 12, "glonass": 8, "galileo": 8, "beidou": 8, "navic": 4, "qzss": 1}
_USUAL_SYSTEMS = ("gps", "glonass", "galileo")


def _size(traits: Traits, sentence: str, constellations: Collection[str]) -> int:
    in_view = [count for name, count in _IN_VIEW.items() if name in constellations]
    if sentence == "GSV":
        return 65 * sum(count // 4 for count in in_view)
    if sentence in ("GSA", "GRS"):
        return 52 * sum(count >= 4 for count in in_view)
    count = sum(in_view) * 3 // 4 if sentence in traits.per_satellite else 1  # those tracked
    return count * traits.sizes.get(sentence, _BYTES.get(sentence, _OTHER_BYTES))


def load(profile: Profile, hertz: Mapping[str, float], systems: Collection[str] | None) -> float:
    """Bits a second, given how often each sentence comes. No `systems` means the factory's."""
    systems = systems or profile.default_constellations or _USUAL_SYSTEMS
    traits = profile.traits
    rates = {name: 1 if name in traits.at_own_rate else rate for name, rate in hertz.items()}
    return _BITS_A_BYTE * sum(_size(traits, name, systems) * rates[name] for name in rates)


def fits(profile: Profile, bits: float, baudrate: int) -> bool:
    # A module's maker has judged that its factory output fits its factory rate.
    factory = load(profile, dict.fromkeys(profile.default_sentences, 1), None)
    return bits <= baudrate or (baudrate >= profile.baudrate and bits <= factory)


def check(profile: Profile, bits: float, baudrate: int, before: float, rate_before: int) -> None:
    """Refuse an output that cannot fit, unless the change only lessens an overload."""
    if fits(profile, bits, baudrate) or (bits <= before and baudrate >= rate_before):
        return
    enough = [rate for rate in profile.baudrates if fits(profile, bits, rate)]
    way = f"Set baudrate = {min(enough)} or more, or choose" if enough else "No rate would; choose"
    raise InputError(
        f"The output would be about {bits / _BITS_A_BYTE:.0f} bytes a second, which does not fit "
        f"{baudrate} baud. {way} fewer sentences or a longer fix_interval_ms."
    )
