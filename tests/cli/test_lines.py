import numpy as np
import pytest

from twolevel.cli import lines


@pytest.mark.bounds
def test_long_names_and_numbers_of_every_width(capfd):
    numbers = [0, *(10**power + step for power in range(1, 18) for step in (-1, 0))]
    names = ["x" * (7919 * number**2 % 400_000) for number in range(len(numbers))]
    lines.write_table(lines.Names.of(names), np.arange(len(numbers)), np.array(numbers))
    expected = "".join(f"{name}\t{number}\n" for name, number in zip(names, numbers, strict=True))
    assert capfd.readouterr().out == expected
