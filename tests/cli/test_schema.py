import json
import re

import pytest
import yaml
from jsonschema import Draft202012Validator

from dlba.configs import bundled_studies
from dlba.study.reader import study_path
from tests.support import ROOT, dlba

PUBLISHED = json.loads((ROOT / "docs" / "study.schema.json").read_text())


class EditorLoader(yaml.SafeLoader):
    """Editors follow YAML 1.2, in which 235e6 is a number."""


EditorLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[\d.]+e[-+]?\d+$"), list("0123456789")
)


def faults(text):
    study = json.loads(json.dumps(yaml.load(text, EditorLoader)))
    return [fault.message for fault in Draft202012Validator(PUBLISHED).iter_errors(study)]


def test_the_published_schema_is_current():
    printed = json.loads(dlba("schema").stdout)
    assert printed == PUBLISHED, "renew it with: dlba schema > docs/study.schema.json"


@pytest.mark.parametrize("name", bundled_studies())
def test_an_editor_accepts_each_bundled_study_and_marks_a_wrong_key(name):
    text = study_path(name).read_text()
    assert faults(text) == []
    assert "'sede' was unexpected" in faults(f"sede: 1\n{text}")[0]
