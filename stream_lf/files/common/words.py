# ruff: noqa: RUF001
"""What column names mean, in the languages that exports commonly come in."""

import re
import unicodedata
from functools import cached_property, lru_cache


@lru_cache(maxsize=2**16)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: "StartTime (UTC)" is "start time utc"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|I[Dd]\b|UTC|GMT)", " ", text[:300])
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", text).replace("ı", "i").replace("ł", "l")
    return " ".join(re.findall(r"[^\W_]+|[€$£¥%]", text.casefold()))


def bare(name: str) -> str:
    """The folded name, without its unit in brackets or the objects that it is nested in."""
    name = re.sub(r"[(\[（].*?[)\]）]", " ", name[:300])
    return fold(re.sub(r"^(fields|tags|data|payload|values?|main)\.", "", name))


class Words:
    """A vocabulary. A hyphen joins the words of a phrase; a star allows more letters there."""

    def __init__(self, text: str) -> None:
        self._words = text.split()

    @cached_property
    def _phrases(self) -> frozenset[str]:
        return frozenset(fold(word) for word in self._words)

    @cached_property
    def _pieces(self) -> list[str]:
        return [
            ("" if word.startswith("*") else " ") + fold(word) + ("" if word.endswith("*") else " ")
            for word in self._words
        ]

    def within(self, name: str) -> bool:
        padded = f" {fold(name)} "
        return any(piece in padded for piece in self._pieces)

    def names(self, name: str) -> bool:
        """Whether the name, its unit aside, is one of the words and nothing more."""
        return bare(name) in self._phrases


TIME = Words(
    """time* *time date* *date ds ts dt t epoch unix* period* interval* day hour* month when
    last-changed last-updated start end from datum* *datum *zeit zeit* tag von tijd* *tijd van dag
    horodat* heure jour debut fecha* hora dia data ora orario giorno dato tid tidspunkt tidpunkt
    fra fran aika* *aika paiva* pvm czas godzina doba cas ido* tarih saat mtu stunde uur
    дата время час *日時* *日付* *時刻* *時間* *年月日* *时间* *日期* *时刻* *일시* *날짜* *시간*
    *일자* *시각* ημερομηνία ώρα"""
)
TIME_NUMBER = Words(
    """time timestamp time-stamp datetime date-time date ds ts dt t epoch unix unixtime unix-time
    unix-timestamp start time-ms timestamp-ms time-utc timestamp-utc datum zeit zeitstempel fecha
    data day month 日付 日時 时间 日期 날짜 일시 дата"""
)
START = Words("start* begin* from von ab van debut inicio desde inizio da fra fran od alku* *開始*")
END = Words(
    """end ending ended until to stop bis ende tot eind* fin fim hasta fine til till do loppu* he
    *終了* *结束* *종료*"""
)
ISSUED = Words(
    """issue* run init* reference-time ref-time base-time basetime vintage as-of asof publish*
    publication* created* creation forecast-date forecasted-at generated* made-at"""
)
BOOKKEEPING = Words(
    "updated* update modified* inserted* ingest* received* exported* loaded* retrieved* version* "
    "revis*"
)
UTC = Words("utc *utc gmt zulu")
ZONE = Words("time-zone timezone tz zeitzone tijdzone fuseau-horaire utc-offset offset")

YEAR = Words("year yr yyyy jahr jaar annee ano anno ar rok vuosi год 年 년 연도")
MONTH = Words("month mo mon mm monat maand mois mes mese manad miesiac месяц 月 월")
DAY = Words("day dy dd tag dag jour dia giorno dzien день 日 일")
MINUTE = Words("minute minutes min mn minuut minuto минута 分 분")
HOUR = Words(
    """hour hours hr h he hh hourending hour-ending hour-beginning stunde uur heure hora ora godz
    godzina hodina timme tunti saat час 時 时 小时 시 시간"""
)
PERIOD = Words(
    """period* *period interval* *interval sp tp slot half-hour halfhour quarter* ptu isp
    viertelstunde kwartier cuarto quarto *コマ* *时段*"""
)

VALUE = Words(
    """value values y val wert messwert waarde valeur valor valore varde verdi arvo wartosc state
    var-value tag-value hodnota значение 値 值 값"""
)
LOAD = Words(
    """load loads demand consum* usage use energy power kwh mwh wh gwh kw mw gw w watts reading
    volume quantity offtake import *last *verbrauch* *leistung* *energi* *bezug* *verbruik*
    afname belasting vermogen consomm* puissance charge demanda carga potencia carico potenza
    prelievo forbruk* forbrug* forbrukning kulutus zuzycie zapotrzebowanie spotreba tuketim
    потреблен* нагрузк* мощност* *需要* *電力* *使用量* *実績* *负荷* *負荷* *负载* *用电* *电量*
    *功率* *수요* *부하* *사용량* *전력* φορτίο κατανάλωση ενέργεια electri* elektri* strom
    stroom gas gaz water wasser m3 therms"""
)
LOAD_ITSELF = Words("load demand consumption usage last verbrauch verbruik consommation consumo")
MONEY = Words(
    """price* *price cost* *cost *costs tariff-rate unit-rate fee tax vat lmp lbmp rrp eur euro
    usd gbp chf aud nok sek dkk pln pence cents € $ £ ¥ *preis* *kosten* betrag *prijs* prix cout
    montant precio coste costo importe prezzo preco custo *pris hinta cena fiyat цена стоимость
    *価格* *料金* *単価* *价格* *电价* *电费* *가격* *요금*"""
)
# These may name a price or a status, but also a register: "Low tariff", "Validated energy".
BILLING = Words("tarif* *tarif *tarief bill* charges")
FORECAST = Words(
    """*forecast* fcst predict* pred yhat y-hat day-ahead dayahead week-ahead expected projected
    planned scheduled *prognos* *prognoz* *vorhersage* voorspel* prevision* previs* prevu*
    programada ennuste tahmin* прогноз* *予測* *予想* *预测* *예측* *예보*"""
)
IDENTIFIER = Words(
    """id ids uid uuid ptid no nr num number *nummer numero code codigo key index idx row unnamed
    serial ean mpan mprn nmi pod cups prm pdl icp account zip postcode identif*
    *番号* *编号* *번호*"""
)
QUALITY = Words("qualit* *status flag* *flag valid* dst version revision table result substituted")
MARKS = Words(
    """qualit* *quality *qualitat kwaliteit calidad validity valid good questionable bad invalid
    gultig* qc qual opcquality"""
)
STATUS = Words("*status statuscode flag flags")
CALENDAR = Words(
    """year month week weekday day dow doy day-of-week day-of-year dayofweek quarter season weekend
    is-weekend workday work-day duration length resolution interval-length nsm minute lat lon
    latitude longitude elevation altitude"""
)
SIDE_MEASURE = Words(
    """volt* amps amperage intensity frequency hz reactive* kvar* mvar* varh power-factor pf
    cos humid* pressure wind-speed windspeed wind-direction precip* rain* cloud* irradia* radiation
    dew* co2 % spannung blind* tension temp *temperat*"""
)

ENERGY_UNITS = Words("*kwh mwh gwh wh varh kvarh vah kvah kilowatt-hours watt-hours mj gj therms")
AMOUNT = Words(
    """m3 ft3 ccf gal gallons litres liters btu *energ* consum* consomm* usage *verbrauch*
    *verbruik* forbruk* forbrug* forbrukning kulutus zuzycie spotreba volume pulses
    *使用量* *電力量* *电量* *사용량*"""
)
RATE = Words("w kw mw gw watts va kva var kvar m3-h l-s l-min power *leistung* puissance vermogen")

TEMPERATURE = Words(
    """temperature temp temperatur temperatura temperatuur teplota lampotila sicaklik
    air-temperature outdoor-temperature outside-temperature ambient-temperature temperature-2m t2m
    temperature-2m-mean
    air-temp airtemperature outdoor-temp temp-c temp-f temperature-c temperature-f lufttemperatur
    aussentemperatur buitentemperatuur температура 気温 温度 气温 기온 온도"""
)
HOLIDAY = Words(
    """holiday holidays is-holiday public-holiday bank-holiday feiertag feestdag ferie jour-ferie
    festivo feriado helligdag helgdag праздник 祝日 节假日 공휴일"""
)

SERIES = Words(
    """series series-id series-name unique-id item-id entity-id statistic-id meter meter-id meterid
    meter-name meter-number tag tagname tag-name sensor sensor-id device device-id feeder site
    site-id building building-id station station-id substation nmi mpan ean cups pod lclid zahler
    zahlpunkt compteur contador var-name tag-path"""
)
SERIES_HINT = Words(
    """series name id meter* tag* sensor device feeder site building station substation zone area
    region* channel register field measurement variable metric point node customer location"""
)
UNIT_COLUMN = Words("unit units uom unit-of-measure einheit eenheid unite unidad unita enhet")
TARIFF = Words(
    """day night peak offpeak off on shoulder high low normal dag nacht dal piek tag ht nt jour nuit
    hp hc heures pleines creuses punta llano valle"""
)
UNITS = Words(
    """w kw mw gw wh kwh mwh gwh va kva mva var kvar kvarh v kv a hz c f k degc degf m3 m3-h l l-s
    bar % eur usd € $ unit units utc local"""
)
TOTAL = Words(
    "total* sum summe gesamt* totaal somme suma average mean min max *合計* *合计* *합계*"
)

MISSING = (
    *("", "-", "--", "---", "–", "—", "?", ".", "*", "x", "na", "n/a", "n.a.", "n.a", "n/e", "nan"),
    *("null", "none", "nil", "nd", "n.d.", "n/d", "missing", "unknown", "unavailable", "undefined"),
    *("no data", "nodata", "bad", "bad input", "i/o timeout", "pt created", "shutdown", "<na>"),
    *("comm fail", "scan off", "calc failed", "not connect", "error", "invalid", "nat", "\\n"),
    *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!", "#wert!"),
    *(
        "intf shut",
        "configure",
        "no result",
        "no sample",
        "set to bad",
        "over range",
        "under range",
    ),
    *("k.a.", "n.v.", "fehlt", "nb", "n.b.", "s/d", "brak", "н/д", "欠測", "缺失", "결측"),
)
