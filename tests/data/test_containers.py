"""The same tables in any kind of file, and in several."""

import csv
import gzip
import io
import random
import zipfile

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from evlab.data.reading import packing, text

NAMES = ["007", "7", "5329.10", "5329.1", "NA", "Møhlen; pris", 'The "Quay", 1|2', "=1+1", "null"]
TIMES = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d %b %Y %H:%M:%S"]
HEADERS = [
    ["origin", "destination", "start", "end", "km"],
    ["From Station", "TO_STATION", "Started At", "stoptime", "Distance (km)"],
]


def random_trips(rng, count=30):
    start = pd.Timestamp("2024-02-13") + pd.to_timedelta(rng.sample(range(200_000), count), "s")
    return pd.DataFrame(
        {
            "origin": rng.choices(NAMES, k=count),
            "destination": rng.choices(NAMES, k=count),
            "start": start.as_unit("us"),
            "end": (start + pd.to_timedelta(rng.sample(range(1, 9000), count), "s")).as_unit("us"),
            "km": [rng.randrange(1, 9999) / 100 for _ in range(count)],
        }
    )


def assert_same(city, trips):
    assert city.dropped.empty
    pd.testing.assert_frame_equal(city.trips[list(trips)], trips.reset_index(drop=True))


def in_random_dialect(rng, trips):
    pattern, mark, pad = rng.choice(TIMES), rng.choice(".,"), rng.choice(["", " ", "\xa0"])
    rows = [[*rng.choice(HEADERS), "Note"]]
    for origin, destination, start, end, km in trips.itertuples(index=False):
        times, note = (
            [each.strftime(pattern) for each in (start, end)],
            rng.choice(["", "x"] * 9 + ["a\nb"]),
        )
        rows.append([origin + pad, destination, *times, str(km).replace(".", mark), note])
    order, trailing = rng.sample(range(6), 6), [""] * rng.randrange(3)
    rows = [[row[at] for at in order] + trailing for row in rows]
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(1, len(rows) + 1), rng.choice([[], [""] * 6, rows[0]]))
    file = io.StringIO()
    csv.writer(
        file,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rng.choice([[], [["Trips, February"], []]]) + rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return rng.choice([bytes, gzip.compress])(file.getvalue().encode(encoding))


@pytest.mark.parametrize("seed", range(60))
def test_random_dialects_read_back(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(text, "BLOCK", rng.choice([300, 700, text.BLOCK]))
    trips = random_trips(rng)
    (tmp_path / "trips").write_bytes(in_random_dialect(rng, trips))
    assert_same(evlab.read(tmp_path / "trips"), trips)


@pytest.mark.parametrize("block", [200, text.BLOCK])
def test_a_late_accent_and_a_late_fault_keep_their_lines(tmp_path, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK", block)
    row, path = "A,B,2024-02-13 08:00,2024-02-13 08:30,\n", tmp_path / "trips.csv"
    lines = ["origin,destination,start,end,note\n", row[:-1] + '"a\nb"\n', "\n", *[row] * 40]
    path.write_bytes("".join([*lines, row.replace("A", "Å"), row[1:]]).encode("cp1252"))
    city = evlab.read(path)
    assert (city.trips["origin"].iloc[-1], list(city.dropped["line"])) == ("Å", [46])
    assert "cp1252" in repr(city)


def test_parquet_and_workbooks(tmp_path):
    trips = random_trips(random.Random(0))
    trips.loc[0, "start"] = pd.Timestamp("2024-02-13")
    trips.astype({"origin": "category"}).to_parquet(tmp_path / "trips.parquet")
    assert_same(evlab.read(tmp_path / "trips.parquet"), trips)

    path, plain = tmp_path / "city.xlsx", {"options": {"strings_to_formulas": False}}
    with pd.ExcelWriter(path, "xlsxwriter", engine_kwargs=plain) as book:
        pd.DataFrame({"About": ["An export"]}).to_excel(book, sheet_name="Read me")
        trips.rename_axis("id").to_excel(book, sheet_name="Trips", startrow=2, startcol=1)
        pd.DataFrame({"id": NAMES, "capacity": 4}).to_excel(
            book, sheet_name="Stations", index=False
        )
    city = evlab.read(path, stations=path)
    assert_same(city, trips)
    assert list(city.stations["spots"]) == [4] * len(NAMES)
    with pytest.raises(InputError, match=r"sheet 'Trips', row 4, column 'km'.* not a date"):
        evlab.read(path, columns={"start": "km"})


def test_several_files_of_different_layouts_and_with_an_overlap(tmp_path):
    trips = random_trips(random.Random(1)).rename_axis("Rental Id")
    trips[:20].to_csv(tmp_path / "a.csv")
    later = trips[18:].assign(seconds=(trips["end"] - trips["start"]).dt.total_seconds())
    later = later.assign(metres=(1000 * later.pop("km")).round()).drop(columns="end")
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("README.txt", "Trips by week")
        archive.writestr("__MACOSX/._1.csv", b"\0\5")
        archive.writestr("1.csv", later[:5].to_csv(sep=";", decimal=","))
        archive.writestr("2.csv", later[5:].to_csv())
    city = evlab.read([tmp_path / "a.csv", tmp_path / "b.zip"])
    assert list(city.trips["km"]) == approx(list(trips["km"]))
    assert list(city.trips["end"]) == list(trips["end"])
    assert list(city.dropped["reason"]) == ["repeats an earlier trip"] * 2
    assert city.dropped["file"].str.endswith("b.zip/1.csv").all()
    assert "README.txt" in repr(city)
    with pytest.raises(InputError, match="given twice"):
        evlab.read([tmp_path / "a.csv"] * 2)


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "t.zip", "t.xlsx", "t.parquet"])
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, name):
    trips, path = pd.concat([random_trips(random.Random(0), 1)] * 2000), tmp_path / name
    write = {".xlsx": trips.to_excel, ".parquet": trips.to_parquet}.get(path.suffix, trips.to_csv)
    write(path, index=False)
    monkeypatch.setattr(packing, "MAX_BYTES", 90_000)
    assert name == "t.csv" or path.stat().st_size < packing.MAX_BYTES
    with pytest.raises(InputError, match=r"too large.*fewer days"):
        evlab.read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PAR1 broken", "as Parquet"),
        (b"\xd0\xcf\x11\xe0 broken", "as a workbook"),
        (gzip.compress(b"origin,destination\n" * 99)[:-9], "Cannot read"),
        (b'{"data": {"bikes": []}}', "GBFS"),
        (b"origin\n\x81\xff\n", "--encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_named(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        evlab.read(tmp_path / "file")
