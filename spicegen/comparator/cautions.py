"""What is wrong with a response, whatever its targets."""

from collections.abc import Iterator

from spicegen.comparator.measure import HALF_POWER_DB, Measured, Passband


def response_cautions(measured: Measured) -> Iterator[str]:
    if isinstance(measured, Passband) and measured.ripple_db > HALF_POWER_DB:
        yield (
            f"the passband has a {measured.ripple_db:.1f} dB dip, which falls below half power: "
            "the bandwidth is between the outermost crossings. Check the terminations"
        )
