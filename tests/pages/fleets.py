"""A fleet filled with messages, and what its views say."""

import json

import msgspec
from stream_lf.consumers.dashboard.fleet import Fleet
from stream_lf.consumers.dashboard.views import FleetQuery, fleet_view, series_view


def fleet_of(messages, **limits):
    fleet = Fleet(**limits)
    fleet.add(messages)
    return fleet


def opened(fleet, name="a", **more):
    return json.loads(msgspec.json.encode(series_view(fleet, name, **more)))


def listed(fleet, **query):
    return [(r["series"], r["status"]) for r in fleet_view(fleet, FleetQuery(**query))["rows"]]
