import pytest

from calc.core.errors import BadInput
from config.plant_file import read_plant_file


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[plant]\r\nname =\u00a0"Mill"\r\n', r"line 2, column 7\). The character there is NO-BREAK SPACE"),
        ("[plant]\nname = \u201cMill\u201d\n", "LEFT DOUBLE QUOTATION MARK: type a plain one"),
        ("```toml\n[plant]\n```\n", "Remove the lines that begin with ```"),
        ("[plant]\nname = Mill\n", r"line 2, column 8\)$"),
    ],
)
def test_what_pasting_left_in_a_plant_file_is_named(tmp_path, text, cause):
    (tmp_path / "plant.toml").write_bytes(text.encode())
    with pytest.raises(BadInput, match=cause):
        read_plant_file(tmp_path / "plant.toml")
