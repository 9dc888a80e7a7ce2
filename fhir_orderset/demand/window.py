"""The window of admissions that a job covers."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from fhir_orderset.settings import Settings


def admission_window(settings: Settings) -> tuple[datetime | None, datetime | None]:
    """The half-open span of admission times, in whole days so that reruns on one day agree."""
    zone = ZoneInfo(settings.timezone) if settings.timezone else UTC
    first, last = settings.since, settings.until
    if settings.last_days:
        today = datetime.now(zone).date()
        first, last = today - timedelta(days=settings.last_days), today - timedelta(days=1)
    start = datetime.combine(first, time(), zone) if first else None
    end = datetime.combine(last + timedelta(days=1), time(), zone) if last and last < date.max else None
    return start, end
