"""The positions file, as people type it and spreadsheets save it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.nodes.positions import MAX_FILE_BYTES, MAX_ROWS, parse_positions, read_positions

CLEAN = """role,node,time_s,x_m,y_m
base_station,0,,0,0
user,0,0,-300.5,60
user,0,2.5,1200,60
user,1,,15.25,-250
"""
TRACKS = {
    "base_station": [[(None, 0j)]],
    "user": [[(0, -300.5 + 60j), (2.5, 1200 + 60j)], [(None, 15.25 - 250j)]],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


def tracks(positions):
    return {
        role: [[(row.seconds, row.point) for row in node.waypoints] for node in nodes]
        for role, nodes in positions.nodes.items()
    }


def quoted(text, separator):
    rows = [line.split(separator) for line in text.splitlines()]
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)


SAVED = {
    "clean": CLEAN.encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": EUROPEAN.encode(),
    "quoted decimal commas": quoted(EUROPEAN, ";").encode(),
    "thousands": EUROPEAN.replace("1200", "1.200").encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Excel's separator line": f"sep=;\n{EUROPEAN}".encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "upper case": CLEAN.upper().encode(),
    "words": "\n".join(["Role,Node,Time (s),X [m],Y [m]", "Base Station,0,,0,0", *LINES[2:]]).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n").encode(),
    "title": f"Übung 3: one user, one node;;;;\n;;;;\n{EUROPEAN}".encode("cp1252"),
    "empty columns": "".join(f",{line},,\n" for line in LINES).encode(),
    "rows in another order": "\n".join(LINES[row] for row in (0, 4, 2, 1, 3)).encode(),
    "spaces and a true minus": CLEAN.replace(",", " , ").replace("-", "\N{MINUS SIGN}").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_saved_file_gives_the_clean_files_places(tmp_path, how):
    path = tmp_path / "places.csv"
    path.write_bytes(SAVED[how])
    assert tracks(read_positions(path)) == TRACKS


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=2), st.sampled_from([",.", ";,", ";.", "\t,"])
)
def test_any_place_comes_back_under_any_marks(centimetres, marks):
    separator, decimal = marks
    x_m, y_m = (value / 100 for value in centimetres)
    text = f"role|x_m|y_m\nuser|{x_m}|{y_m}".replace(".", decimal).replace("|", separator)
    assert tracks(parse_positions(text)) == {"user": [[(None, complex(x_m, y_m))]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Sites\nrole,lat,lon\nuser,48.1,11.5", "line 2: the places are latitude and longitude"),
        ("role,x_m,y_m\nuser,48°08'N,11°34'E", "line 2: .* is a latitude or longitude"),
        ("role,x_m,y_m\nuser,48.1374,11.5755\nbase_station,48.1391,11.5802", "line 2: .* like latitude"),
        ("x_m,y_m\n1,2", "line 1: the header needs role, x_m and y_m, and lacks role"),
        ("role,x_m,y_m\nuser,1,2\n\n,3,4", "line 4: role must be one of .* but it is missing"),
        ("role,x_m,y_m\nphone,1,2", "line 2: role must be one of .* but it is 'phone'"),
        ("role,x_km,y_km\nuser,1,2", "line 1: .* lacks x_m"),
        ("role,x_m,y_m\nuser,1,", "line 2: y_m must be a number"),
        ("role,x_m,y_m\nuser,1,nan", "line 2: y_m must be a number"),
        ("role,x_m,y_m\nuser,1e10,0", "line 2: x_m must be from"),
        ("role,x_m,y_m\nuser,1,5,2,5", "line 2: it has 5 cells"),
        ("role;x_m;y_m\nuser;1.200;0", "line 2: x_m is 1.200, which may be 1200 or a fraction"),
        ("role,time_ms,x_m,y_m\nuser,0,1,2", "line 1: times must be in seconds"),
        ("role,node,time_s,x_m,y_m\nuser,a,5,0,0\nuser,a,4,9,9", "line 3: waypoints must go forward in time"),
        ("role,node,x_m,y_m\nuser,a,0,0\nuser,a,9,9", "line 3: user a is also on line 2"),
        ("role,x_m,y_m\n", "line 1: no row follows"),
        ("user,1,2\n", "line 1: there is no header"),
        ("", "line 1: there is no header"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(ValueError, match=message):
        parse_positions(text)


@pytest.mark.slow
def test_a_file_past_a_limit_is_refused(tmp_path):
    with pytest.raises(ValueError, match=f"more than the limit of {MAX_ROWS} rows"):
        parse_positions("role,x_m,y_m\n" + "user,1,2\n" * (MAX_ROWS + 1))
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="huge.csv .*limit"):
        read_positions(path)
