"""Messages carry the names of their options, and users only ever get plain text."""

import pickle
import re

import pytest
from support import LANDSCAPE, ROOT

from georectify import GeorectifyWarning, Job, OptionError, rectify
from georectify.cli.messages import as_typed
from georectify.errors import GeorectifyError, describe_failure, named

SOURCE = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))


def test_every_marked_name_is_an_option():
    marked = set(re.findall(r"{named(?:\.|\(')(\w+)", SOURCE))
    assert "src_crs" in marked
    assert marked <= set(Job.model_fields)


def test_no_remedy_leaves_its_option_unmarked():
    names = "|".join(Job.model_fields.keys() - {"source", "output"})
    assert re.findall(rf'(?:\bGive|Leave out) (?:{names})\b|f?"(?:{names}): \w', SOURCE) == []


def test_an_error_from_a_worker_still_knows_its_options():
    error = pickle.loads(pickle.dumps(GeorectifyError(f"Give {named.src_crs}.")))
    assert (str(error), as_typed(describe_failure(error))) == ("Give src_crs.", "Give --src-crs.")


def test_wrong_options_can_be_pickled():
    with pytest.raises(OptionError) as caught:
        Job(source="a.tif", output="b.tif", threads=0, dem_fill="deep")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_result_holds_plain_text(output):
    with pytest.warns(GeorectifyWarning, match="^max_rmse: no points .* Give gcps or reference"):
        [warning] = rectify(LANDSCAPE, output, max_rmse=1, dry_run=True).warnings
    assert type(warning) is str
    assert warning.isprintable()
