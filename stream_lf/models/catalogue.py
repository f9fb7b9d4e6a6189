"""The models by name, and their spelling as `NAME:key=value,...`."""

from dataclasses import fields
from importlib import import_module

from stream_lf.errors import SettingError
from stream_lf.models.base import Model

# Named, not imported: a run loads only the models that it uses.
MODELS = {
    "auto": "models.auto:Auto",
    "lean": "models.auto:Lean",
    "apc": "models.apc:Apc",
    "wiener": "models.wiener:Wiener",
    "rbf": "models.rbf:Rbf",
    "neo-fuzzy": "models.neo_fuzzy:NeoFuzzy",
    "rbf-kalman": "refit.kalman:RbfKalman",
    "bmlp": "refit.members:Bmlp",
    "rvm": "refit.members:Rvm",
    "svm": "refit.members:Svm",
    "last": "models.naive:Last",
    "seasonal": "models.naive:Seasonal",
}


def parse_model(spec: str) -> Model:
    name, _, rest = spec.partition(":")
    name = name.strip().lower()
    if name not in MODELS:
        raise SettingError.refusing("model", name, "one of " + ", ".join(MODELS))
    module, _, title = MODELS[name].partition(":")
    kind: type[Model] = getattr(import_module("stream_lf." + module), title)
    keys = [declared.name for declared in fields(kind)]
    options = {}
    for pair in filter(str.strip, rest.split(",")):
        key, equals, value = pair.partition("=")
        key = key.strip().lower().replace("-", "_")
        if not equals or key not in keys or key in options:
            allowed = f"key=value, once for each of: {', '.join(keys)}" if keys else "left out"
            raise SettingError.refusing(f"{name}'s option", pair.strip(), allowed)
        options[key] = value
    return kind(**options)


def spell(model: Model, *, defaults: bool = True) -> str:
    """The inverse of `parse_model`. Stored state names every option, since defaults can change."""
    pairs = [
        f"{declared.name}={str(value).lower()}"
        for declared in fields(model)
        if declared.metadata
        and ((value := getattr(model, declared.name)) != declared.default or defaults)
    ]
    return f"{model.name}:{','.join(pairs)}" if pairs else model.name
