"""Time as people write it."""

import datetime

import numpy as np
import pandas as pd
import pytest

from pdeready import InputError
from pdeready.files.doubts import ReadingWarning


def log(header, times, by_sensor=False):
    """Three sensors at each time. The value is the time's number."""
    pairs = [(k, x) for k in range(len(times)) for x in range(3)]
    return [f"{header},x,u", *(f"{times[k]},{x},{k}.5" for k, x in sorted(pairs, key=lambda p: p[by_sensor]))]


def steps(data):
    return set(np.diff([data.coords["t"][data.fields["u"] == u].max() for u in np.unique(data.fields["u"])]).round(3))


@pytest.mark.parametrize(
    ("header", "form", "minutes"),
    [
        ("TIMESTAMP", "%Y%m%d%H%M", 30),
        ("t", "%Y%m%d%H%M%S", 20.5),
        ("time", "%Y%m%d%H", 60),
        ("date", "%Y%m%d", 1440),
        ("time", "%Y%j", 1440),
        ("time", "%y%m%d", 1440),
        ("date", "%d%m%Y", 1440),
        ("time", "%Y%m%d %H:%M", 30),
        ("time", "%Y%m%d_%H%M%S", 30),
        ("time", "%Y-%m-%d_%H-%M-%S", 30),
        ("TIMESTAMP_START,TIMESTAMP_END", "%Y%m%d%H%M,%Y%m%d%H29", 30),
        ("Year,DOY", "%Y,%j", 1440),
        ("year,month,day", "%Y,%m,%d", 1440),
        ("Year,Month,Day,Hour", "%Y,%b,%d,%H", 60),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M", 30),
        ("yr,mo,dy,hr,min,sec", "%Y,%m,%d,%H,%M,%S", 20.5),
        ("Year,Day,Hour_Minute", "%Y,%j,%H%M", 30),
        ("Date,Time", "%Y%m%d,%H%M", 30),
        ("Date,Time", "%Y-%m-%d,%H%M%S", 20.5),
        ("Date,Time", "%Y%m%d,%H:%M", 30),
        ("Date,Hour", "%Y-%m-%d,%H", 60),
        ("year,month,day,time", "%Y,%m,%d,%H:%M", 30),
        ("time,year,month", "%Y-%m-%d %H:%M,%Y,%m", 30),
        ("time", "%H:%M:%S", 30),
        ("hhmm", "%H%M", 30),
        ("hour,minute", "%H,%M", 30),
    ],
)
@pytest.mark.parametrize("by_sensor", [False, True])
def test_steps_stay_even_through_the_end_of_a_year(read, header, form, minutes, by_sensor):
    moments = [datetime.datetime(2024, 1, 1) + datetime.timedelta(minutes=minutes * k) for k in range(-3, 5)]
    data = read(log(header, [moment.strftime(form) for moment in moments], by_sensor))
    assert steps(data) == {60 * minutes} and list(data.fields) == ["u"] and len(data) == 24


@pytest.mark.parametrize(
    ("header", "times", "options", "step"),
    [
        ("time", [900, 930, 1000, 1030, 1100], {}, 1800),
        ("time", [2230, 2300, 2330, 0, 30, 100], {}, 1800),
        ("time", [95930, 100000, 100030, 100100], {}, 30),
        ("time", [900, 930, 960, 990, 1020], {}, 30),
        ("time", [0, 50, 100, 150, 200], {}, 50),
        ("time", [1_700_000_000 + 60 * k for k in range(5)], {}, 60),
        ("timestamp", [1_701_010_100 + 10 * k for k in range(3)], {}, 10),
        ("time (ms)", [20240129, 20240130, 20240131], {}, 1),
        ("t", [20240129, 20240130, 20240131], {"time_format": "number"}, 1),
        ("Timestamp", [45361.25, 45361.5, 45361.75], {}, 0.25),
        ("Timestamp", [45361.3333333333, 45361.375, 45361.4166666667], {"time_format": "excel"}, 3600),
        ("when", ["31|01|24 2300", "01|02|24 0000", "01|02|24 0100"], {"time_format": "%d|%m|%y %H%M"}, 3600),
        ("time", ["10:30", "10:31", "10:32"], {"time_format": "%M:%S"}, 1),
        ("time", ["2024-01-31 23:00:00", "2024-01-31 24:00:00", "2024-02-01 01:00:00"], {}, 3600),
        ("date", ["31/12/99", "01/01/00", "02/01/00"], {}, 86_400),
        ("date", ["31/12/68", "01/01/69", "02/01/69"], {}, 86_400),
        ("date", ["1400-01-01", "1800-01-01", "2200-01-01"], {}, 146_097 * 86_400),
        ("month", ["2023-12", "2024-01", "2024-02"], {}, 31 * 86_400),
    ],
)
def test_one_column_of_time(read, header, times, options, step):
    assert steps(read(log(header, times), **options)) == {step}


def test_times_with_fractions_are_no_clock_though_the_first_rows_have_none(read):
    data = read(["t,x,u", *((k / 10, x, k * x) for k in range(9) for x in range(1000))])
    assert not data.labels and not data.notes


def test_what_cannot_be_settled_is_said(read):
    assert "2024-03-10 and coefficients are per day" in read(log("Timestamp", [45361.25, 45361.5])).notes[0]
    with pytest.warns(ReadingWarning, match="--time-format %H%M"):
        assert steps(read(log("time", [0, 10, 20, 30, 40, 50, 100]))) == {10, 50}
    with pytest.warns(ReadingWarning, match="--time-format %H%M"):
        assert read(log("time", [*range(0, 50, 10), *range(50, 301, 50)])).coords["t"].max() == 300
    with pytest.warns(ReadingWarning, match="end of a year, which was given 366 days"):
        assert steps(read(log("DOY", [364, 365, 366, 1, 2]))) == {1}
    with pytest.warns(ReadingWarning, match="end of a year, which was given 365 days"):
        assert steps(read(log("DOY,Hour", ["365,22", "365,23", "1,0", "1,1"]))) == {3600}
    with pytest.raises(InputError, match="no such date as year 2024, month 2, day 30"):
        read(log("year,month,day", ["2024,2,29", "2024,2,30"]))


def local_times(start, minutes, count=8):
    moments = pd.date_range(start, periods=count, freq=f"{minutes}min", tz="UTC").tz_convert("Europe/Berlin")
    return moments.strftime("%Y-%m-%d %H:%M").tolist()


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("by_sensor", [False, True])
def test_the_hour_that_comes_twice_is_not_merged(read, minutes, by_sensor):
    rows = log("time", local_times("2024-10-26 23:00", minutes, 14), by_sensor)
    with pytest.warns(ReadingWarning, match="steps back by an hour at 2024-10-27 02:00"):
        assert steps(read(rows)) == {60 * minutes}
    assert steps(read(rows, timezone="Europe/Berlin")) == {60 * minutes}


def test_the_hour_that_never_comes_needs_the_zone(read):
    rows = log("time", local_times("2024-03-30 23:00", 30))
    with pytest.warns(ReadingWarning, match="skips an hour.*--timezone"):
        read(rows)
    assert steps(read(rows, timezone="Europe/Berlin")) == {1800}
    with pytest.raises(InputError, match="its own zone"):
        read(log("time", ["2024-01-01 10:00+01:00", "2024-01-01 11:00+01:00"]), timezone="Europe/Berlin")
    with pytest.raises(InputError, match="no time zone"):
        read(rows, timezone="Middle/Earth")


def test_downloads_that_overlap_are_no_change_of_the_clock(read):
    rows = log("time", local_times("2024-10-12 23:00", 60))
    assert steps(read([*rows[:7], *rows[4:]])) == {3600}


def test_a_clock_that_restarts_is_never_passed_over(read, read_all):
    rows = log("t", [0, 1, 2, 3, 0.5, 1.5, 2.5])
    with pytest.warns(ReadingWarning, match="steps back, first from 3 to 0.5.*--runs restart"):
        read(rows)
    assert [len(run) for run in read_all(rows, runs="restart")] == [12, 9]


def test_the_times_of_a_wide_table_do_not_run_to_and_fro_in_silence(read):
    with pytest.warns(ReadingWarning, match="to and fro"):
        read(["t,0.5,1.5", *((t, t, -t) for t in (3, 1, 4, 0, 5, 2))])
