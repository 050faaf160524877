"""Draws a bar chart."""

import math
from collections.abc import Sequence

from reportlab.pdfgen.canvas import Canvas

from calc.engine.notation import figure
from gasledger.report.pdf.blocks import Chart, settled
from gasledger.report.pdf.fonts import ACCENT, AMBER, GREY, RED, RULE, Style, paint

HEIGHT = 138
_COLOURS = (ACCENT, "#d9772b", "#8fb4d1")
_LEVEL = "#d9772b"
_PROVISIONAL, _NOTHING = "#fdebc8", "#f6cfcc"
_SMALL, _TITLE = Style(6.8, colour=GREY), Style(8.5, is_bold=True)
_MOST_LABELS = 12


def draw_chart(canvas: Canvas, chart: Chart, left: float, top: float, width: float) -> None:
    _TITLE.draw(canvas, left, top - 9, _TITLE.cut(chart.title, width))
    places = [_settled(values) for values in zip(*chart.series.values(), strict=True)]
    level = _settled(chart.level[1]) if chart.level else []
    bars = [_bars(values, chart.is_stacked) for values in places]
    ends = [end for own in bars for _, _, end in own] + [x or 0 for x in level]
    ticks = _ticks(min([0, *ends]), max([0, *ends]))
    margin = max(_SMALL.width(figure(tick)) for tick in ticks) + 5
    x0, y0, height = left + margin, top - HEIGHT + 20, HEIGHT - 50
    step = (width - margin) / len(places)

    def y(value: float) -> float:
        return round(y0 + (value - ticks[0]) / (ticks[-1] - ticks[0]) * height, 2)

    def fill(colour: str, x: float, across: float, bottom: float, upper: float) -> None:
        canvas.setFillColor(paint(colour))
        canvas.rect(round(x, 2), bottom, round(across, 2), round(upper - bottom, 2), stroke=0, fill=1)

    for place, own in enumerate(bars):
        if not own or (chart.provisional and chart.provisional[place]):
            fill(_PROVISIONAL if own else _NOTHING, x0 + place * step, step + 0.1, y0, y0 + height)
    for tick in ticks:
        fill(RULE if tick else GREY, x0, width - margin, y(tick) - 0.2, y(tick) + 0.2)
        _SMALL.draw(canvas, x0 - 4, y(tick) - 2.3, figure(tick), from_right=True)
    abreast = 1 if chart.is_stacked else len(chart.series)
    thickness = min(step * 0.76 / abreast, 30)
    for place, own in enumerate(bars):
        middle = x0 + (place + 0.5) * step
        for number, start, end in own:
            x = middle + (number % abreast - abreast / 2) * thickness
            fill(_COLOURS[number], x, thickness, y(start), y(end))
        if level and (line := level[place]) is not None:
            fill(_LEVEL, middle - step / 2, step, y(line) - 0.7, y(line) + 0.7)
        label = chart.labels[place]
        if place % math.ceil(len(places) / _MOST_LABELS) == 0:
            _SMALL.draw(canvas, min(middle, left + width - 15) - _SMALL.width(label) / 2, y0 - 10, label)
    keys = [(name, colour, 6.0) for name, colour in zip(chart.series, _COLOURS, strict=False)]
    keys += [(chart.level[0], _LEVEL, 1.4)] if chart.level else []
    keys += [("provisional", _PROVISIONAL, 6.0)] * any(chart.provisional)
    keys += [("no figure", _NOTHING, 6.0)] * (not all(bars))
    for name, colour, size in keys:
        fill(colour, left, 8, top - 19 - size / 2, top - 19 + size / 2)
        style = Style(_SMALL.size, colour={_PROVISIONAL: AMBER, _NOTHING: RED}.get(colour, GREY))
        style.draw(canvas, left + 11, top - 21.3, name)
        left += 22 + style.width(name)


def _settled(values: Sequence[float | None]) -> list[float | None]:
    return [settled(value) if value is not None and math.isfinite(value) else None for value in values]


def _bars(values: Sequence[float | None], is_stacked: bool) -> list[tuple[int, float, float]]:
    """Each one's series, and the values at its two ends."""
    bars, reached = [], 0.0
    for number, value in enumerate(values):
        if value is not None:
            bars.append((number, reached, reached + value))
            reached += value * is_stacked
    return bars


def _ticks(low: float, high: float) -> list[float]:
    span = high - low or 1.0
    power = 10.0 ** math.floor(math.log10(span / 4))
    step = next(power * each for each in (1, 2, 5, 10) if span / (power * each) <= 5)
    first = math.floor(low / step)
    return [number * step for number in range(first, max(math.ceil(high / step), first + 1) + 1)]
