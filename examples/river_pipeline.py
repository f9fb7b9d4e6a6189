"""Scores the neo-fuzzy regressor in a river pipeline, on the hourly water flow that river ships."""

from river import compose, datasets, metrics

from stream_lf.estimators import NeoFuzzyRegressor


def hour_and_last_value(x):
    return {"hour": x["Time"].hour, "last": x["last"]}


model = compose.FuncTransformer(hour_and_last_value) | NeoFuzzyRegressor()
error, last = metrics.MAE(), None

for x, flow in datasets.WaterFlow():
    if last is not None:
        x["last"] = last
        error.update(flow, model.predict_one(x))
        model.learn_one(x, flow)
    last = flow

print(error)
