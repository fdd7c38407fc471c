import numpy as np
import pytest

from transitopt import InputError
from transitopt.models.stop_finder import StopFinder

# The stops lie 1.1 km apart from south to north, but for the first two.
FINDER = StopFinder(
    ids=["1", "2", "3", *map(str, range(100, 160))],
    names=["Élm St (NB)", "Élm St (SB)", "Dock", *(f"Oak & {n}th" for n in range(60))],
    lonlat=np.array([(10, 50 + 0.01 * k) for k in (0.99, *range(1, 63))]),
    codes=["3", "0042", "", *[""] * 60],
)


@pytest.mark.parametrize(
    ("text", "stops"),
    [("elm st", [0, 1]), ("42", [1]), ("id 3", [2]), ("code 3", [0]), ("50.021,10.0", [2])],
)
def test_a_place_is_found(text, stops):
    assert FINDER.place(text) == stops


def test_one_stops_id_that_is_anothers_code_is_no_guess():
    with pytest.raises(InputError, match=r'2 places.*"id 1" .*"id 3" \(Dock at 50.0200 10.0000\)'):
        FINDER.place("3")
    assert FINDER.named("3") == [2]  # Pulses and depots go by the id first.


def test_several_suggestions_say_where_each_lies():
    """The median stop is at latitude 50.31, and a hundredth of a degree is 1.11 km."""
    with pytest.raises(InputError, match=r'"Oak & 7th" \(23.4 km south of the middle\) or "Oak'):
        FINDER.named("Oke & 7th")


def test_an_unknown_name_gets_a_few_suggestions_and_no_list_of_all():
    with pytest.raises(
        InputError, match='unknown depot "Oke & 7th"; did you mean "Oak & 7th"'
    ) as e:
        FINDER.named("Oke & 7th", "depot")
    assert str(e.value).count("Oak") <= 3
