"""What is no fleet, index or single species is known as such in each language."""

import pytest

import mse
from mse.tables.fish import read_fish
from mse.tables.lengths import read_catch_at_length
from mse.tables.logbooks import read_logbooks
from tests.tables.support import ALL, at_age, catch, indices, read, saved, suggested, total

ROWS = "|2001,100,1|2002,200,2|2003,300,4"


@pytest.mark.parametrize(
    "name",
    ["Nombre de navires", "Esforço", "척수", "Число судов", "Days at sea", "うち近海", "LL_cum"],
)
def test_another_measure_is_no_fleet(tmp_path, name):
    tonnes, said = read(total, saved(tmp_path, f"Year,LL,{name}{ROWS}"))
    assert tonnes == [100, 200, 300] and f"not used: {name}" in said


@pytest.mark.parametrize(
    ("name", "attached"),
    [(name, True) for name in ("Error estándar", "Erro padrão", "標準誤差", "标准误", "표준오차")]
    + [(name, False) for name in ("Écart-type", "変動係数", "Límite inferior", "2.5%", "sigma")],
)
def test_an_error_is_no_index(tmp_path, name, attached):
    found, said = read(indices, saved(tmp_path, f"Year,LL,{name}{ROWS}"))
    assert [*found] == ["LL"] and ("with errors" in said) == attached


@pytest.mark.parametrize(
    "names",
    ["メバチ,キハダ", "Thunnus obesus,Thunnus albacares", "눈다랑어,황다랑어", "大目鮪,黃鰭鮪"],
)
def test_species_are_not_added(tmp_path, names):
    file = saved(tmp_path, f"Year,{names}{ROWS}")
    with pytest.raises(mse.InputError, match="several species") as refusal:
        read(total, file)
    assert read(total, file, **suggested(str(refusal.value)))[0] == [100, 200, 300]


@pytest.mark.parametrize(
    "text",
    [
        "year,catch_t,species|2001,5,ALB|2002,6,Albacore",
        "year,catch_t,unit|2001,5,North|2002,6,North",
        "year,catch_t,effort_unit|2001,5,hooks|2002,6,days",
    ],
)
def test_a_harmless_column_is_passed_over(tmp_path, text):
    assert read(total, saved(tmp_path, text))[0] == [5, 6]


@pytest.mark.parametrize(
    "ages",
    [
        "Âge 0,Âge 1,Âge 2+",
        "0歳,1歳,2歳以上",
        "0龄,1龄,2+龄",
        "0세,1세,2세 이상",
        "0+,1+,2+",
        "0,1,≥2",
    ],
)
def test_ages(tmp_path, ages):
    assert read(at_age, saved(tmp_path, f"Year,{ages}|2001,5,6,7"))[0] == [[5, 6, 7]]
    rows = "".join(f"|2001,{age},{n}" for n, age in enumerate(ages.split(","), 5))
    assert read(at_age, saved(tmp_path, f"year,age,number{rows}"))[0] == [[5, 6, 7]]


def test_lowestoft_thousands(tmp_path):
    file = saved(tmp_path, "Numbers*10**-3|Year,0,1,2|2001,5,6,7")
    assert read(at_age, file)[0] == [[5000, 6000, 7000]]


def test_years_of_an_era(tmp_path):
    file = saved(tmp_path, "年,漁獲量|平成30年,5|令和元年,6|令和2年,7")
    assert "2018-2020" in read(catch, file)[1]


@pytest.mark.parametrize(
    ("text", "keys", "edges"),
    [
        ("Year,50~55,55~60,60~65|2001,1,2,3", {}, [50, 55, 60]),
        ('Year,"[50,55)","[55,60)","[60,65)"|2001,1,2,3', {}, [50, 55, 60]),
        ("Year,Length (in),N|2001,10,1|2001,20,1|2001,30,1", {}, [25.4, 50.8, 76.2]),
        (
            "Year,Midpoint,N|2001,52.5,1|2001,57.5,1|2001,62.5,1",
            {"columns": {"length_cm": "Midpoint"}},
            [50, 55, 60],
        ),
    ],
)
def test_length_classes(tmp_path, text, keys, edges):
    found, _ = read(
        lambda table: read_catch_at_length(table, ALL, 1), saved(tmp_path, text), **keys
    )
    assert found.bins == pytest.approx(edges)


def test_sexes(tmp_path):
    file = saved(tmp_path, "Talla,Sexo|50,H|60,M|70,hembra")
    assert read(read_fish, file, columns={"sex": "Sexo"})[0].sex.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    "header",
    [
        "Año,Mes,Anzuelos,Captura",
        "年,月,鈎数,漁獲尾数",
        "Year,Month,Effort (1000 hooks),Catch (kg)",
    ],
)
def test_logbooks(tmp_path, header):
    trips, factors, _ = read_logbooks(saved(tmp_path, f"{header}|2001,1,9,0|2002,2,8,3"), None)
    assert factors == ["month"] and trips["effort"].tolist() == [9, 8]
