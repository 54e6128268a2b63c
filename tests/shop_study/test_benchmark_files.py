import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattloom.data_catalog.intake import InputFile
from wattloom.data_catalog.readers.shop_benchmarks import read_instances
from wattloom.models.errors import InputError

OR_LIBRARY = "Two of them\n+++\n instance tiny\n+++\n A 2x2 instance\n2 2\n1 3 0 4\n0 5 1 0\n"
FLOW = (
    "jobs, machines, seed, upper and lower bound :\n3 2 99 9 8\nprocessing times :\n1 2 3\n4 5 6\n"
)
JOB = "Nb of jobs, Nb of Machines\n2 2 11 22 9 8\nTimes\n3 4\n5 6\nMachines\n2 1\n1 2\n"
FLEXIBLE = "2 3\n2 2 0 5 2 4 1 1 7\n1 1 2 9\n"


def read(text):
    data = text if isinstance(text, bytes) else text.encode()
    return read_instances(InputFile("shop.txt", data), pytest.fail)


@pytest.mark.parametrize(
    ("text", "machine", "time"),
    [
        (OR_LIBRARY, [[1, 0], [0, 1]], [[3, 4], [5, 0]]),
        (FLOW, [[0, 1]] * 3, [[1, 4], [2, 5], [3, 6]]),
        (JOB, [[1, 0], [0, 1]], [[3, 4], [5, 6]]),
        ("2 1\n0 7\n0 8\n", [[0], [0]], [[7], [8]]),
        ("2 1\n7 8\n", [[0], [0]], [[7], [8]]),
    ],
)
def test_layouts(text, machine, time):
    (instance,) = read(text)
    by_job = (each.reshape(len(time), -1).tolist() for each in (instance.machine, instance.time))
    assert tuple(by_job) == (machine, time)


@pytest.mark.parametrize(
    "text",
    [
        FLEXIBLE,
        "2 3 1.33\n2 2 1 5 3 4 1 2 7\n1 1 3 9\n",  # as Brandimarte wrote it: machines from 1
        "2\t3\t2\r\n 2  2 1 5 3 4  1 2 7\r\n\r\n1 1 3 9",
    ],
)
def test_a_flexible_shop_has_a_mode_for_each_pair(workshop, text):
    modes = workshop({"shop": {"benchmark": "shop.csv"}}, shop=text).problem().modes
    assert modes.operation.tolist() == [0, 0, 1, 2]
    assert (modes.machine.tolist(), modes.ticks.tolist()) == ([0, 2, 1, 2], [5, 4, 7, 9])


def test_flexible_rows_as_wide_as_a_job_shops_are_told_apart():
    (flexible,), (job_shop,) = read("2 2\n1 1 1 3\n1 1 0 4\n"), read("2 2\n1 1 0 3\n1 1 0 4\n")
    assert (flexible.time.tolist(), job_shop.time.tolist()) == ([3, 4], [1, 3, 1, 4])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("words only\n", "holds no instance"),
        ("2 2\n1 3 0 4\n", "need 2 rows, but 1 follow"),
        ("2 2\n1 3 0 4\n0 5 1\n", "line 3 has 3 numbers"),
        ("2 2\n1 3 0 -4\n0 5 1 2\n", 'line 2: "-4"'),
        ("2 2\n1 3 0 4\n0 5 7 2\n", "step 2 of job 2"),
        ("99999 99999\n", "the limit is"),
        (FLEXIBLE.replace("1 1 2 9", "1 2 2 9"), "line 3 is no job of a flexible shop"),
        (FLEXIBLE.replace("2 2 0 5", "3 2 0 5"), "line 2 is no job of a flexible shop"),
        (FLEXIBLE.replace("1 1 2 9", "1 1 3 9"), "line 3: step 1 names machine 3"),
        (FLEXIBLE.replace("2 3", "3 3"), "need 3 rows, but 2 follow"),
        pytest.param("1 1\n20001" + " 1 0 1" * 20001, "the limit is 20,000", id="too long"),
    ],
)
def test_refusals(text, expected):
    with pytest.raises(InputError, match=expected):
        read(text)


def test_a_study_chooses_an_instance_by_name_or_position(workshop):
    def shop(**keys):
        return workshop(
            {"shop": {"benchmark": {"file": "both.csv", **keys}}}, both=OR_LIBRARY + FLOW
        )

    assert shop(instance="TINY").problem().modes.ticks.tolist() == [3, 4, 5]
    assert shop(instance=2).problem().modes.ticks.tolist() == [1, 4, 2, 5, 3, 6]
    assert 'holds "tiny", "2"' in shop(instance=3).refusal()
    unchosen = shop()
    unchosen.inputs()
    assert "the first is used" in unchosen.warnings


def test_published_files(public_data):
    (ft06,), (la01,), taillard = (
        read((public_data / "shop" / f"{name}.txt").read_bytes())
        for name in ("ft06", "la01", "tai20_5")
    )
    assert (ft06.name, ft06.time.sum(), ft06.machine[0]) == ("ft06", 197, 2)
    assert (len(la01.time), la01.job.max(), la01.time.sum()) == (50, 9, 2849)
    assert [(instance.job.max(), instance.step.max()) for instance in taillard] == [(19, 4)] * 10
    assert (taillard[0].time.sum(), taillard[0].time[:5].sum()) == (5153, 273)
    (mk01,) = read((public_data / "shop/flexible/mk01.txt").read_bytes())
    assert (mk01.layout, len(mk01.time), mk01.machine.max()) == ("flexible job shop", 115, 5)


@given(
    text=st.sampled_from([OR_LIBRARY, FLOW, JOB, FLEXIBLE]),
    start=st.integers(0, 90),
    length=st.integers(0, 12),
    piece=st.text("0129 \n-.x²", max_size=6),
)
def test_a_damaged_file_is_read_or_refused_with_a_message(text, start, length, piece):
    try:
        instances = read(text[:start] + piece + text[start + length :])
    except InputError as error:
        instances, message = [], str(error)
    assert instances or message.startswith("shop.txt")
    assert all(instance.machine.shape == instance.time.shape for instance in instances)
