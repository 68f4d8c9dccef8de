import copy

import numpy as np
import pytest

from georectify import Job, OptionError


def job(**options):
    return Job(source="a.tif", output="b.tif", **options)


@pytest.mark.parametrize(
    ("name", "forms", "kept"),
    [
        ("threads", [2, "2", " 2", 2.0, np.int64(2)], 2),
        ("tolerance", [1, 1.0, "1", "1.0", "1e0", np.float32(1)], 1.0),
        ("align", [True, 1, "yes", np.True_], True),
        ("resolution", [30, "30", (30, 30.0)], (30.0, 30.0)),
        ("like", ["c.tif", np.str_("c.tif")], "c.tif"),
    ],
)
def test_every_form_of_a_value_is_kept_as_one_type(name, forms, kept):
    assert {repr(getattr(job(**{name: form}), name)) for form in forms} == {repr(kept)}


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("threads", 0, "greater than or equal to 1"),
        ("threads", "1025", "less than or equal to 1024"),
        ("threads", True, "not true or false"),
        ("tolerance", float("inf"), "finite"),
        ("tolerance", None, "valid number"),
        ("max_rmse", 0, "greater than 0"),
    ],
)
def test_a_wrong_number_is_refused(name, value, cause):
    with pytest.raises(OptionError, match=f"{name}: .*{cause}"):
        job(**{name: value})


def test_a_job_is_a_value():
    assert len({job(), job(align=False), copy.deepcopy(job()), job(align=True)}) == 2
    assert repr(job()).startswith("Job(source=('a.tif',), output='b.tif', crs=None, ")
