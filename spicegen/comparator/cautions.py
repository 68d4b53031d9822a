"""What is wrong with a response, though no check may show it."""

from collections.abc import Iterator

from spicegen.comparator.checks import figures_of
from spicegen.comparator.measure import Passband
from spicegen.comparator.stopband import leak_beyond, reach_of
from spicegen.comparator.survey import Survey
from spicegen.model.response import HALF_POWER_DB
from spicegen.model.units import show
from spicegen.options.targets import Targets


def response_cautions(survey: Survey, targets: Targets) -> Iterator[str]:
    band = survey.measured
    if not isinstance(band, Passband):
        return
    if band.ripple_db > HALF_POWER_DB:
        yield (
            f"the passband has a {band.ripple_db:.1f} dB dip, which falls below half power: "
            "the figures are for the outermost crossings. Check the terminations"
        )
    figures = figures_of(survey, targets)
    for stop in targets.stop:
        leak = leak_beyond(survey.response, band, stop)
        if leak and leak.attenuation < stop.attenuation <= (figures[stop.name] or 0):
            yield (
                f"--stop {stop} holds at that point, but beyond it the rejection falls to {leak.attenuation:.1f} dB, "
                f"at {show(leak.frequency, 'Hz', 5)}: to hold it from there outwards, use --reject {stop}"
            )
    low, high = survey.response.frequency[[0, -1]].tolist()
    for reject in targets.reject if band.anchor else ():
        first, last = reach_of(reject, band.anchor or 0.0)
        if first < low * (1 - 1e-9) or last > high * (1 + 1e-9):
            swept = f"the sweep only runs from {show(low, 'Hz', 7)} to {show(high, 'Hz', 7)}"
            yield f"--reject {reject} is {'not judged' if figures[reject.name] is None else 'judged in part'}: {swept}"
