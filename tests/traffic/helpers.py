from datetime import datetime
from zoneinfo import ZoneInfo

RUNWAYS = """\
airport_ident,length_ft,closed,le_ident,le_latitude_deg,le_longitude_deg,le_heading_degT,he_ident,\
he_latitude_deg,he_longitude_deg
KOMA,9000,0,09L,41.00,-96.00,90,27R,41.00,-95.97
KOMA,9000,0,9R,40.98,-96.00,,27L,40.98,-95.97
KOMA,8000,0,18,41.01,-95.98,180,36,40.99,-95.98
KOMA,60,1,H1,,,,H1,,
KOMA,2000,0,05,,,50,23,,
KDEN,12000,0,07,,,80,25,,
"""


def clock_times(scenario, which="actual"):
    """Each flight's time on the airport's clock, as `MM-DD HH:MM`."""
    zone = ZoneInfo(scenario.timezone or "UTC")
    return [f"{datetime.fromtimestamp(moment, zone):%m-%d %H:%M}" for moment in instants(scenario, which)]


def instants(scenario, which="actual"):
    zone = ZoneInfo(scenario.timezone or "UTC")
    midnights = [datetime.fromisoformat(str(day)).replace(tzinfo=zone).timestamp() for day in scenario.day]
    return [midnight + seconds for midnight, seconds in zip(midnights, getattr(scenario, which), strict=True)]


def contents(scenario):
    columns = scenario.ids, scenario.day, scenario.arrival, scenario.scheduled, scenario.actual
    return [*(column.tolist() for column in columns), [scenario.labels[index] for index in scenario.wake]]
