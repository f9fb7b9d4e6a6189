"""The dashboard's SQL, run as Grafana's role would run it. Grafana itself is not run."""

import json
import re
import shlex

import psycopg
import pytest
import yaml

from tests.bridges.forecasts import alert, at, forecast, stamp, summary
from tests.bridges.servers import query
from tests.bridges.site import reach
from tests.consumers.rig import ROOT
from tests.services import PASSWORD

FOLDER = ROOT / "grafana"
DASHBOARD = json.loads((FOLDER / "dashboards/stream-lf.json").read_text())
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
NAME = """it's "7" $__timeFrom() \\ é"""


def expanded(sql, **variables):
    """The variables first and then the macros, in Grafana's order."""
    first, last = f"'{stamp(0)}'", f"'{stamp(48)}'"
    sql = re.sub(r"\$\{(\w+):sqlstring\}", lambda match: f"'{variables[match[1]]}'", sql)
    sql = re.sub(r"\$__timeFilter\(([\w.]+)\)", rf"\1 BETWEEN {first} AND {last}", sql)
    sql = sql.replace("$__timeFrom()", first).replace("$__timeTo()", last)
    assert "$" not in sql
    return sql


def test_the_provisioning_fits_the_dashboard_and_the_compose_file():
    written = (FOLDER / "provisioning/datasources/stream-lf.yml").read_text()
    (source,) = yaml.safe_load(written)["datasources"]
    users = [*DASHBOARD["templating"]["list"], *DASHBOARD["panels"]]
    assert all(one["datasource"] == {"type": source["type"], "uid": source["uid"]} for one in users)
    grafana = SERVICES["grafana"]
    assert set(re.findall(r"\$(\w+)", written)) <= grafana["environment"].keys()
    mounts = dict(volume.split(":")[1::-1] for volume in grafana["volumes"])
    provided = yaml.safe_load((FOLDER / "provisioning/dashboards/stream-lf.yml").read_text())
    assert (ROOT / mounts[provided["providers"][0]["options"]["path"]]) == FOLDER / "dashboards"
    assert [name for name in SERVICES if "profiles" in SERVICES[name]] == [
        "postgres",
        "sink",
        "grafana",
    ]


@pytest.mark.services
def test_every_panel_s_query_gives_the_right_rows(site, database):
    query(database, (FOLDER / "reader.sql").read_text())
    password = SERVICES["grafana"]["environment"]["FORECASTS_PASSWORD"]
    viewer = re.sub(f"//.*:{PASSWORD}@", f"//grafana:{password}@", database)
    risk = summary(chance=0.5, limit=21)
    site.publish([forecast(NAME, hour, 2, unit="kW", summary=risk) for hour in range(3)])
    site.publish([forecast("calm", 1, flags=["stuck"])])
    _, flag, topic = shlex.split(SERVICES["sink"]["command"])
    site.publish([alert(NAME, 1, chance=0.5), alert(NAME, 99)], f"{site.group}-{topic}")
    site.sink(database, flag, f"{site.group}-{topic}")
    reach(database, 7)
    reach(database, 2, "alerts")

    names, horizons = (variable["query"] for variable in DASHBOARD["templating"]["list"])
    keys = dict(query(viewer, names))
    assert list(keys) == ["calm", NAME]
    chosen = {"series": keys[NAME], "horizon": 2}
    assert query(viewer, expanded(horizons, **chosen)) == [(1,), (2,)]
    shown = [
        query(viewer, expanded(target["rawSql"], **chosen))
        for panel in DASHBOARD["panels"]
        for target in panel["targets"]
    ]
    milliseconds = [str(int(at(hour).timestamp()) * 1000) for hour in range(3)]
    assert shown == [
        [(at(0), 0), (at(1), 1), (at(2), 2)],
        [(at(3), 2.1, 0, 99), (at(4), 2.2, 0, 99)],
        [(at(2), 0.2), (at(3), 1.2), (at(4), 2.2)],
        [(at(0), 21, None), (at(48), 21, None)],
        [(100, 20, 5, 0.5)],
        [(1.8, 1)],
        [
            (NAME, at(2), 2.1, "kW", 20, 0.5, None, keys[NAME], milliseconds[2]),
            ("calm", at(1), 1.1, None, None, None, "stuck", keys["calm"], milliseconds[1]),
        ],
        [(at(1), NAME, "limit", "raised", 0.5)],
    ]
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        query(viewer, "DELETE FROM forecasts")
