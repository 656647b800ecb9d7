"""Files of prices, made up in the layouts of real exports, against the series they were made of."""

import gzip
import json
import tomllib
import zipfile
from functools import cache

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from evlab.scenario.template import template
from tests.helpers import said
from tests.operations.cases import assets_of, scenario_of

OSLO, NEW_YORK = "Europe/Oslo", "America/New_York"
DAYS = {  # an ambiguous date, and both changes of the clocks
    OSLO: ["2024-01-10", "2024-03-31", "2024-10-27"],
    NEW_YORK: ["2024-01-10", "2024-03-10", "2024-11-03"],
}


def series(day="2024-01-10", zone=OSLO, minutes=60, days=1):
    """A different price of a MWh for each span. `number` counts the spans of the first day."""
    last = pd.Timestamp(day) + pd.Timedelta(days=days)
    edges = pd.date_range(day, last, freq=f"{minutes}min", tz=zone)
    rows = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})
    rows["utc"] = rows["start"].dt.tz_convert("UTC")
    return rows.assign(number=rows.index + 1, price=10.5 * rows.index - 21.25)


def written(rows, header, line):
    return "".join(f"{each}\n" for each in [header, *map(line, rows.itertuples())])


def comma(number):
    return str(number).replace(".", ",")


@cache
def one_trip(day, zone):
    return scenario_of([("A", "B", 8, 9, 50)], day=pd.Timestamp(day), timezone=zone)


@pytest.fixture
def load(tmp_path):
    def load(content, day="2024-01-10", zone=OSLO, **keys):
        path = tmp_path / "prices"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        changes = {f"electricity.{key}": value for key, value in keys.items()}
        changes["electricity.price_per_kwh"] = str(path)
        return one_trip(day, zone).replace(changes)

    return load


def assert_is(scenario, rows):
    assert list(scenario.market["start"]) == list(rows["start"])
    assert list(scenario.market["end"]) == list(rows["end"])
    assert list(scenario.market["price"]) == approx(list(rows["price"] / 1000))


def with_zone_name(time):
    return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if time.hour in (1, 2, 3) else "")


# By name: the header, a row, and the scenario's keys.
EUROPE = {
    "entsoe old": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NO1"',
        lambda r: f'"{r.start:%d.%m.%Y %H:%M} - {r.end:%d.%m.%Y %H:%M}","{r.price}","EUR"',
        {},
    ),
    "entsoe current": (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)",
        lambda r: f"{with_zone_name(r.start)} - {with_zone_name(r.end)},BZN|NO1,1,{r.price},",
        {},
    ),
    "nord pool": (
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR)",
        lambda r: f"{r.start:%d.%m.%Y %H:%M:%S};{r.end:%d.%m.%Y %H:%M:%S};1;{r.price}",
        {"price_column": "NO2 Price", "price_unit": "mwh"},
    ),
    "nord pool old": (
        "Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;SYS;Oslo",
        lambda r: (
            f"{r.start:%d-%m-%Y};{r.start:%H:%M}\xa0-\xa0{r.end:%H:%M};3;{comma(r.price)}"
        ).replace(":00", "" if r.end - r.start == pd.Timedelta(hours=1) else ":00"),
        {"price_column": "Oslo"},
    ),
    "energinet": (
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        lambda r: f"{r.utc:%F %R};{r.start:%F %R};DK1;75,0;{comma(r.price)}",
        {"price_column": "SpotPriceEUR", "price_unit": "MWh"},
    ),
    "smard": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        lambda r: f"{r.start:%d.%m.%Y;%R};{r.end:%R};{comma(r.price)}",
        {},
    ),
    "smard english": (
        "Start date;End date;Germany/Luxembourg [€/MWh];Denmark 1 [€/MWh]",
        lambda r: f"{r.start:%b %d, %Y %I:%M %p};{r.end:%b %d, %Y %I:%M %p};{r.price};-",
        {},
    ),
    "energy charts": (
        'Date (GMT+1),Day Ahead Auction\n,"Price (EUR/MWh, EUR/tCO2)"',
        lambda r: f"{r.start.isoformat()},{r.price}",
        {},
    ),
    "octopus": (
        "value_exc_vat,value_inc_vat,valid_to,valid_from",
        lambda r: f"1,{r.price / 10},{r.end.isoformat()},{r.utc:%FT%TZ}",
        {"price_column": "value_inc_vat", "price_unit": "cent"},
    ),
    "ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda r: f"Norway,NOR,{r.utc:%F %T},{r.start:%F %T},{r.price}",
        {},
    ),
    "fingrid": (
        '"startTime";"endTime";"Hinta (snt/kWh)"',
        lambda r: f'"{r.utc:%FT%T.000Z}";"{r.end.tz_convert("UTC"):%FT%T.000Z}";{r.price / 10}',
        {},
    ),
    "numbered": (
        "Data;Ora;PUN €/MWh",
        lambda r: f"{r.start:%Y%m%d};{r.number};{comma(r.price)}",
        {},
    ),
    "end first": (
        "end,start,price (EUR/MWh),volume (MWh)",
        lambda r: f"{r.end:%F %R},{r.start:%F %R},{r.price},35000.5",
        {},
    ),
    "ends alone": (
        "UTC Timestamp (Interval Ending),LMP ($/MWh)",
        lambda r: f"{r.end.tz_convert('UTC'):%F %R},{r.price}",
        {},
    ),
    "joined span": (
        "Period,EUR/MWh",
        lambda r: f"{r.start:%F %R}-{r.end:%R},{r.price}",
        {},
    ),
    "titles": (
        "Exported,2024-12-31 10:00 CET,1\nAll times in UTC; prices in EUR/MWh\n\ntime,NO1",
        lambda r: f"{r.utc:%F %R},{r.price}",
        {},
    ),
    "zone in rows": ("time,timezone,EUR/MWh", lambda r: f"{r.utc:%F %R},UTC,{r.price}", {}),
    "dated titles": (
        "From,2024-01-01,\nTo,2024-12-31,\ntime,area,EUR/MWh",
        lambda r: f"{r.start:%FT%H:%M}".removesuffix(":00") + f",NO1,{r.price}",
        {},
    ),
    "no header": ("", lambda r: f"{r.utc:%FT%TZ},C,{r.price / 10}", {"price_unit": "cent"}),
}
AMERICA = {
    "caiso": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,LMP_TYPE,MW",
        lambda r: (
            f"{r.utc:%FT%T-00:00},{r.end.tz_convert('UTC'):%FT%T-00:00},{r.start:%F},{r.number},"
            f"NP15,LMP,{r.price}"
        ),
        {"price_column": "MW", "price_unit": "MWh"},
    ),
    "pjm": (
        "datetime_beginning_ept,pnode_id,total_lmp_da",
        lambda r: f"{r.start:%m/%d/%Y %I:%M:%S %p},1709725933,{r.price}",
        {"price_unit": "MWh"},
    ),
    "ercot": (
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
        lambda r: f"{r.start:%m/%d/%Y},{r.start.hour + 1:02}:00,N,HB_NORTH,{r.price}",
        {"price_unit": "MWh"},
    ),
    "hour ending": (
        "Date,HE,Price ($/MWh)",
        lambda r: f"{r.start:%m/%d/%Y},{r.start.hour + 1},${r.price}",
        {},
    ),
    "hour from 0": (
        "Date,Hour,Price ($/MWh)",
        lambda r: f"{r.start:%F},{r.start.hour},{r.price}",
        {},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*EUROPE, *AMERICA])
def test_an_export_gives_the_series_that_it_was_made_of(load, name):
    header, line, keys = (EUROPE | AMERICA)[name]
    zone = OSLO if name in EUROPE else NEW_YORK
    winter, spring, autumn = DAYS[zone]
    for day, order, minutes in [
        (winter, 1, 15),
        (spring, -1, 60),
        (autumn, 1, 60),
        (autumn, -1, 15),
    ]:
        rows = series(day, zone, minutes if name in EUROPE else 60)
        assert_is(load(written(rows[::order], header, line), day, zone, **keys), rows)


def plain(rows, header="time,EUR/MWh"):
    return written(rows, header, lambda r: f"{r.start:%F %R},{r.price}")


def cost(scenario):
    """Of the 10 kWh that are charged from 9 to 10."""
    return evlab.simulate(scenario, assets_of("A", "B"), policy="none").kpis["cost_of_electricity"]


def test_any_container_and_encoding(load, tmp_path):
    rows, path = series(), tmp_path / "prices"
    text = plain(rows, "Zeit,Börsenpreis €/MWh")
    records = [
        {
            "start_timestamp": 1000 * int(r.utc.timestamp()),
            "marketprice": r.price,
            "unit": "Eur/MWh",
        }
        for r in rows.itertuples()
    ]
    awattar = json.dumps({"object": "list", "data": records})
    for content in (
        text.encode("utf-16"),
        text.encode("cp1252"),
        gzip.compress(text.encode()),
        awattar,
    ):
        assert_is(load(content), rows)
    table = pd.DataFrame({"time": rows["start"], "EUR/MWh": rows["price"]})
    table.to_parquet(path)
    assert_is(load(None), rows)
    clock = rows["start"].dt.tz_localize(None)
    with path.open("wb") as file:
        table.assign(time=clock.dt.normalize(), hour=rows["number"]).to_excel(
            file, index=False, startrow=2, engine="openpyxl"
        )
    assert_is(load(None), rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", plain(rows[:14]))
        archive.writestr("b.csv", plain(rows[12:].assign(price=rows["price"] / 10), "t,ct/kWh"))
    assert_is(load(None), rows)


@pytest.mark.parametrize(
    "unit",
    [
        "pence/kWh",
        "¢/kWh",
        "Eurocent/kWh",
        "c€/kWh",
        "snt/kWh",
        "Rp./kWh",
        "cents per kWh",
        "p/kWh",
        "price_cents",
        "ØrePerKWh",
        "öre/kWh",
        "GBp/kWh",
        "€ct/kWh",
        "gr/kWh",
        "price_ct_kwh",
    ],
)
def test_hundredths(load, unit):
    scenario = load(plain(series().assign(price=15), f"time,{unit}"))
    assert list(scenario.market["price"].unique()) == approx([0.15])
    assert "price_unit" not in said(scenario)


@pytest.mark.parametrize("header", ["GR price (EUR/kWh)", "CT price ($/kWh)", "Central €/kWh"])
def test_an_area_is_no_unit(load, header):
    assert cost(load(plain(series().assign(price=0.15), f"time,{header}"))) == approx(1.5)


@pytest.mark.parametrize("header", ["price", "Central Europe", "price per kWh"])
def test_a_unit_that_is_missing_or_unlikely_is_warned_of_until_it_is_set(load, header):
    text = plain(series().assign(price=15), f"time,{header}")
    assert "price_unit" in said(load(text))
    scenario = load(text, price_unit="cent")
    assert cost(scenario) == approx(1.5)
    assert "price_unit" not in said(scenario)


@pytest.mark.parametrize(
    ("header", "hours_later"),
    [
        ("MTU (CET/CEST)", 1),
        ("Date (GMT+1)", 1),
        ("time UTC+03:00", -1),
        ("time (Europe/London)", 2),
        ("local time", 0),
        ("time (UTC+2/+3)", 0),
        ("Le prix est fixé la veille\ntime", 0),
    ],
)
def test_the_zone_in_a_header_counts(load, header, hours_later):
    scenario = load(plain(series(), f"{header},EUR/MWh"), zone="Europe/Helsinki")
    midnight = pd.Timestamp("2024-01-10", tz="Europe/Helsinki")
    assert scenario.market["start"][0] == midnight + pd.Timedelta(hours=hours_later)


@pytest.mark.parametrize("blank", [None, "", "-", "n/e", "N/A"])
@pytest.mark.parametrize("count", [1, 3])
def test_a_short_gap_is_refused_with_its_time(load, blank, count):
    rows = series(minutes=15).astype({"price": object})
    rows.loc[36 : 35 + count, "price"] = blank
    with pytest.raises(InputError, match="no price for 2024-01-10 09:00"):
        cost(load(plain(rows.dropna())))


def test_hours_may_turn_into_quarters_and_spans_differ_where_their_ends_are_given(load):
    rows = pd.concat([series(), series("2024-01-11", minutes=15)])
    assert_is(load(plain(rows)), rows)
    rows = series().iloc[[0, 6, 17, 22]]
    rows["end"] = [*rows["start"][1:], series()["end"].iloc[-1]]
    text = written(rows, "from,to,EUR/MWh", lambda r: f"{r.start:%F %R},{r.end:%F %R},{r.price}")
    assert_is(load(text), rows)


def test_the_hour_that_the_clocks_skip_may_have_a_row_without_a_price(load):
    rows = series("2024-03-31")
    text = plain(rows).replace("2024-03-31 03:00", "2024-03-31 02:00,\n2024-03-31 03:00")
    assert_is(load(text + "Source: the exchange\n", "2024-03-31"), rows)


def test_joined_exports_may_overlap_and_a_price_may_last_a_day_or_a_month(load):
    rows = series()
    assert_is(load(plain(rows[:5]) + plain(rows[3:])), rows)
    for dates in (["2024-01-09", "2024-01-10"], ["2023-12-01", "2024-01-01", "2024-02-01"]):
        assert cost(load("day,€/kWh\n" + "".join(f"{date},0.3\n" for date in dates))) == approx(3)


def test_a_comma_among_points_parts_thousands(load):
    rows = series().astype({"price": object})
    rows.loc[9, "price"] = '"1,250"'
    assert cost(load(plain(rows))) == approx(12.5)


AREAS = "time,area,EUR/MWh\n" + "".join(
    f"2024-01-10 0{hour}:00,DK{area},{hour + area}\n" for hour in range(4) for area in (1, 2)
)
TWO = "time,NO1,NO2\n2024-01-10 00:00,1,2\n2024-01-10 01:00,1,2\n"


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (AREAS, {}, "line 3.*second price.*'area' has DK1, DK2"),
        (TWO, {}, "'NO1', 'NO2'.*price_column"),
        (TWO, {"price_column": "N02"}, "Did you mean 'NO2'"),
        (TWO, {"price_unit": "GWh"}, "price_unit = 'GWh'"),
        (plain(series()), {"price_unit": "kWh"}, "is 'kWh', but .* in money a MWh"),
        (plain(series()).replace("10.25", "ten"), {}, "line 5.*'ten' is not a number"),
        (plain(series()).replace("-21.25", "#DIV/0!"), {}, "line 2.*is not a number"),
        (plain(series()).replace("2024-01-10 01:00", "soon"), {}, "line 3.*'soon' is not a date"),
        (plain(series()) + "Mean,3\n", {}, "line 26.*'Mean' is not a date and time"),
        (plain(series(), "time (UTC),EUR/MWh"), {"zone": None}, "Set data.timezone"),
        (plain(series("2024-10-27")), {"zone": None}, "second price.*set data.timezone"),
        (plain(series("2024-03-31", "UTC")), {}, "line 4.*does not exist in Europe/Oslo"),
        ("t;€/MWh\n2024-01-10 00:00;950\n2024-01-10 01:00;1.250\n", {}, "may mean thousands"),
        ("t,price\n03/04/2024 00:00,1\n03/04/2024 01:00,1\n", {}, "data.date_order"),
        ("hour,price\n0,1\n1,2\n", {}, "needs a column of times"),
        ("time,price\n", {}, "needs a column of times"),
        ("time,price\n2024-01-10 00:00,1\n", {}, "two prices or more"),
        ("", {}, "is empty"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(load, text, keys, message):
    with pytest.raises(InputError, match=message):
        load(text, **keys)


def test_trips_without_a_zone_take_the_local_column(load):
    header, line, keys = EUROPE["energinet"]
    scenario = load(written(series(), header, line), zone=None, **keys)
    assert cost(scenario) == approx(series()["price"][9] / 100)


def test_the_keys_assume_nothing_and_say_when_they_have_no_effect():
    assert not {"price_column", "price_unit"} & set(tomllib.loads(template({}))["electricity"])
    assert '# price_unit = "MWh"' in template({})
    scenario = scenario_of([("A", "B", 8, 9, 50)])
    assert "price_unit" not in said(evlab.simulate(scenario, assets_of()))
    assert "price_unit has no effect" in said(scenario.replace({"electricity.price_unit": "MWh"}))
