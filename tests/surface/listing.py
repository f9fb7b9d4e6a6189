"""The public surface as one fact a line, so worded that an addition changes no line.

At a release, `python -m tests.surface.listing > tests/surface/released.txt` freezes it.
"""

import argparse
import asyncio
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import httpx
from stream_lf.consumers.dashboard import fleet, routes, source, views
from stream_lf.consumers.messages.forecasts import encode_forecasts
from stream_lf.consumers.messages.rejects import Reject, encode_reject
from stream_lf.consumers.worker.monitoring import health
from stream_lf.consumers.worker.monitoring.metrics import Metrics

import stream_lf
from stream_lf.cli.main import CONFIG_TABLES, build_parser, main
from stream_lf.engine.settings import Settings
from stream_lf.models.catalogue import MODELS, parse_model
from stream_lf.series.flags import NAMES
from tests.generate import load, run, samples, write_csv


def python():
    for name in ("stream_lf", "stream_lf.estimators", "stream_lf.refit", "stream_lf.chaos"):
        module = import_module(name)
        for public in module.__all__:
            thing, label = getattr(module, public), f"{name}.{public}"
            yield from of_class(label, thing) if inspect.isclass(thing) else of_call(label, thing)
            returned = getattr(thing, "__annotations__", {}).get("return")
            if dataclasses.is_dataclass(returned):
                yield from (f"{label}() gives .{member}" for member in members(returned))
    yield from of_call("settings", Settings.parse)
    forecaster = stream_lf.Forecaster(step="1h")
    forecaster.learn_one(0, 1.0)
    yield from (f"counts has {key}" for key in forecaster.counts)
    member = next(iter(forecaster.forecast()[0].members.values()))
    yield f"a member is {member._fields}"
    with history() as path:
        result = stream_lf.backtest(path, quantiles=[0.5])
    for label, thing in (("a series", result.series["value"]), ("a score", result.scores[0])):
        yield from (f"{label} of a backtest has .{member}" for member in members(type(thing)))
    yield f"rows() are {dict(result.rows().schema)}"


def ours(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("stream_lf")]


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*fields, *(name for base in ours(kind) for name in vars(base))}
    return [name for name in names if not name.startswith("_")]


def of_class(label, kind):
    for base in (base for own in ours(kind) for base in own.__bases__):
        if base not in ours(kind) or base.__name__ in stream_lf.__all__:
            yield from [f"{label} is a {base.__name__}"] * (base is not object)
    if not issubclass(kind, Exception):
        yield from of_call(label, kind)
    for name in members(kind):
        yield f"{label} has .{name}"
        if inspect.isroutine(method := getattr(kind, name, None)):
            yield from of_call(f"{label}.{name}", method)


def of_call(label, function):
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    loose = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    required = [p.name for p in given if p.default is p.empty and p.kind not in loose]
    yield f"{label}() requires {required}"
    for place, p in enumerate(given):
        where = f" at {place}" if p.kind is p.POSITIONAL_OR_KEYWORD else ""
        yield f"{label}() takes {p.replace(annotation=p.empty)}{where}"


def commands(parser=None, label="stream-lf"):
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, own in action.choices.items():
                yield f"{label} {name}"
                yield from commands(own, f"{label} {name}")
        elif action.dest != "help":
            name = " ".join(action.option_strings) or action.metavar
            several = action.nargs in ("+", "*") or isinstance(action, argparse._AppendAction)
            yield f"{label} {name} takes {'no' if action.nargs == 0 else 'a'} value"
            yield from [f"{label} {name} takes several"] * several
            yield from [f"{label} {name} may be left out"] * (
                not action.required and name.isupper()
            )
    if label.count(" ") == 1:
        for option in import_module(f"stream_lf.cli.{label.split()[1]}").OPTIONS:
            yield f"{label} --{option.name}: {option.variable}, default {option.default!r}"
            yield from (f"{label} --{option.name} {choice}" for choice in option.choices)
    yield from (f"the settings file has [{table}]" for table in CONFIG_TABLES)


def models():
    for name in MODELS:
        yield f"--model {name}"
        for option in dataclasses.fields(parse_model(name)):
            yield f"--model {name}:{option.name}, default {option.default!r}"
            choices = option.metadata.get("choices") or ()
            yield from (f"--model {name}:{option.name}={choice}" for choice in choices)
    yield from (f"a forecast may be flagged {name}" for name in NAMES)


def outputs():
    with history() as path:
        for command in ("backtest", "analyze"):
            yield from paths(f"{command} --json ", json.loads(printed(command, path, "--json")))
        for words in (["convert"], ["forecast", "--quantiles", "0.5"]):
            yield f"{words[0]} prints {printed(*words, path).splitlines()[0]}"


def messages():
    yield from paths("a forecast message has ", json.loads(forecast_messages()[-1]))
    reject = encode_reject("samples", 0, [Reject(1, "format", "why")], b"key", b"value")
    yield from paths("a reject has ", json.loads(reject))
    for schema in (files("stream_lf.consumers.messages") / "schemas").iterdir():
        yield from in_schema(schema.name, json.loads(schema.read_text()))


def in_schema(label, part):
    if isinstance(part, dict):
        yield from (f"{label} has {name}" for name in part.get("properties", ()))
        yield from (f"{label} allows {value!r}" for value in part.get("enum", ()))
        part = list(part.values())
    for inner in part if isinstance(part, list) else ():
        yield from in_schema(label, inner)


def dashboard():
    known = fleet.Fleet()
    known.add(forecast_messages())
    feed = SimpleNamespace(status=lambda: source.FeedStatus("live", ""))
    app = routes.make_app(known, feed, Event())
    yield from (f"the dashboard serves {route.path}" for route in app.routes)

    async def get(path):
        transport = httpx.ASGITransport(app)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.get(path)

    for path in ("/api/fleet", "/api/series?name=meter"):
        yield from paths(f"{path} has ", asyncio.run(get(path)).json())
    queries = [f"sort={key}" for key in views.SORT_KEYS] + [f"status={s}" for s in fleet.STATUSES]
    for query in (*queries, "order=desc", "search=other", "offset=1", "limit=0", "limit=1000"):
        answer = asyncio.run(get(f"/api/fleet?{query}"))
        rows = "" if "status" in query else f" with {len(answer.json().get('rows', ()))} rows"
        yield f"/api/fleet?{query} answers {answer.status_code}{rows}"


def worker():
    metrics = Metrics()
    for family in metrics.registry.collect():
        for sample in family.samples if family.name.startswith("stream_lf") else ():
            yield f"{family.type} {sample.name} {sample.labels or ''}".strip()
    handler = object.__new__(health._Handler)  # asked directly, with no socket
    handler.server = SimpleNamespace(metrics=metrics, patience=1e9)
    for path in ("/metrics", "/healthz", "/readyz"):
        answers = []
        handler.path, handler._answer = path, lambda status, *_, seen=answers: seen.append(status)
        handler.do_GET()
        yield f"a new worker's {path} answers {answers[0]}"


def forecast_messages():
    settings = {"model": ["last", "seasonal"], "horizon": "1..3", "quantiles": [0.5]}
    state, forecasts = run(samples(load(60)), **settings)
    return encode_forecasts(forecasts, ["meter"] * len(forecasts.issues), state.settings, True)


def paths(label, content):
    """The keys of a JSON value. Those of `relevance` and `members` are data."""
    for item in content if isinstance(content, list) else ():
        yield from paths(label, item)
    for key, inner in content.items() if isinstance(content, dict) else ():
        key = "*" if label.endswith(("relevance.", "members.")) else key
        yield label + key
        yield from paths(f"{label}{key}.", inner)


@contextlib.contextmanager
def history():
    with tempfile.TemporaryDirectory() as folder:
        rows = samples(load(200), temperature=load(200, seed=1))
        yield write_csv(Path(folder, "load.csv"), rows)


def printed(*words):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as output:
        assert main(words) == 0
    return output.buffer.getvalue().decode()


PARTS = (python, commands, models, outputs, messages, dashboard, worker)

if __name__ == "__main__":
    for part in PARTS:
        print(f"# {part.__name__}", *sorted(set(part())), sep="\n")
