"""Turns messages into readings, by the plant file's points."""

from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter
from typing import Any, NamedTuple

from calc.core.readings import Batch, Quality
from ingest.limits import Refused, excerpt
from ingest.mqtt.paths import ABSENT, JsonPath
from ingest.mqtt.payloads import parse_payload
from ingest.mqtt.points import TopicPoint, label
from ingest.mqtt.topics import covers, has_wildcard
from ingest.source import Site
from ingest.stamps import ReceiptClock, read_stamp
from ingest.values import is_switch, read_value

_NUMBERS = frozenset({int, float})


class _Layout(NamedTuple):
    """What points must share for a payload's records to be walked once for them all."""

    records: JsonPath | None
    records_required: bool
    tags: tuple[JsonPath, ...]
    time: JsonPath | None


class _Fields:
    """The points that read the same records."""

    def __init__(self, points: Mapping[str, TopicPoint], site: Site) -> None:
        self.channels = list(points)
        self.paths = [point.value_path for point in points.values()]
        self._points = list(points.values())
        self._switches = [is_switch(site.channels[channel]) for channel in points]
        self._all_good: list[int] = [Quality.GOOD] * len(points)
        self._neighbours: tuple[JsonPath, itemgetter[Any]] | None = None
        holders = {path._replace(keys=path.keys[:-1]) if path.keys else None for path in self.paths}
        if len(points) > 1 and len(holders) == 1 and (holder := holders.pop()):
            self._neighbours = holder, itemgetter(*(path.keys[-1] for path in self.paths))
        self._has_quality = any(point.quality for point in self._points)

    def find(self, record: Any, document: Any) -> Any:
        """Each point's value as it was written, or ABSENT."""
        if self._neighbours:  # the usual case, in one step
            holder, pick = self._neighbours
            try:
                if type(found := holder.find(record, document)) is not str:
                    return pick(found)
            except (LookupError, TypeError):
                pass
        return [path.find(record, document) for path in self.paths]

    def add(self, batch: Batch, time: int, found: Any, record: Any, document: Any) -> None:
        if not self._has_quality and _NUMBERS.issuperset(map(type, found)):  # JSON's are all finite
            batch.channels += self.channels
            batch.times += [time] * len(found)
            batch.values += map(float, found)
            batch.qualities += self._all_good
            return
        for channel, point, switch, written in zip(
            self.channels, self._points, self._switches, found, strict=True
        ):
            if written is not ABSENT:
                value, quality = read_value(written, switch)
                if point.quality and label(point.quality.find(record, document)).lower() not in point.good:
                    quality = Quality.DEVICE_FAULT
                batch.add(channel, time, value, quality)


_Readers = list[tuple[_Layout, dict[tuple[str, ...], _Fields]]]


class MessageDecoder:
    def __init__(self, points: Mapping[str, TopicPoint], site: Site) -> None:
        self._zone = site.timezone
        self._clock = ReceiptClock()
        by_filter: dict[str, dict[str, TopicPoint]] = defaultdict(dict)
        for channel, point in points.items():
            by_filter[point.topic][channel] = point
        readers = {topic: _plan(its_points, site) for topic, its_points in by_filter.items()}
        self._wild = {topic: readers[topic] for topic in readers if has_wildcard(topic)}
        self._exact = {
            topic: readers[topic] + self._wild_readers(topic) for topic in readers if topic not in self._wild
        }

    def decode(self, topic: str, payload: bytes | bytearray, batch: Batch) -> None:
        """Adds the message's readings to the batch, and one reject if any part of it is refused."""
        readers = self._exact.get(topic) or self._wild_readers(topic)
        if not readers:  # from an earlier plant file's subscription
            return
        try:
            self._read(readers, parse_payload(payload), batch)
        except Refused as refusal:
            batch.rejects.append(refusal.on(topic))

    def _wild_readers(self, topic: str) -> _Readers:
        return [each for wild, readers in self._wild.items() if covers(wild, topic) for each in readers]

    def _read(self, readers: _Readers, document: Any, batch: Batch) -> None:
        before = len(batch.times)
        lacking: JsonPath | None = None
        bad_time: Refused | None = None
        for layout, by_tags in readers:
            records = layout.records.find(document, document) if layout.records else [document]
            if records is ABSENT:
                if layout.records_required:
                    lacking = layout.records
                    continue
                records = document
            for record in records if type(records) is list else (records,):
                tags = (
                    tuple([label(tag.find(record, document)) for tag in layout.tags]) if layout.tags else ()
                )
                if not (fields := by_tags.get(tags)):
                    continue
                found = fields.find(record, document)
                if found[0] is ABSENT and all(written is ABSENT for written in found):
                    lacking = fields.paths[0]
                    continue
                try:
                    fields.add(batch, self._time(layout.time, record, document), found, record, document)
                except Refused as refusal:
                    bad_time = refusal
        if bad_time:
            raise bad_time
        # A message may hold only some of its topic's values. One that holds none is a mistake.
        if lacking is not None and len(batch.times) == before:
            raise Refused("missing-value", f"there is no {lacking} in {excerpt(document)}. Check the paths.")

    def _time(self, path: JsonPath | None, record: Any, document: Any) -> int:
        if path is None:
            return self._clock.stamp()
        if (written := path.find(record, document)) is ABSENT:
            raise Refused("missing-time", f"the message has no time at {path}. Check `time`.")
        return read_stamp(written, self._zone)


def _plan(points: Mapping[str, TopicPoint], site: Site) -> _Readers:
    grouped: dict[_Layout, dict[tuple[str, ...], dict[str, TopicPoint]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    for channel, point in points.items():
        tags = tuple(path for path, _ in point.where)
        layout = _Layout(point.records_path, point.each is not None, tags, point.time_path)
        grouped[layout][tuple(wanted for _, wanted in point.where)][channel] = point
    return [
        (layout, {tags: _Fields(alike, site) for tags, alike in by_tags.items()})
        for layout, by_tags in grouped.items()
    ]
