import json

from tests.support import ROOT, dlba


def test_the_published_schema_is_current():
    printed = json.loads(dlba("schema").stdout)
    published = json.loads((ROOT / "docs" / "study.schema.json").read_text())
    assert "generations" in printed["$defs"]["OptimizerKeys"]["properties"]
    assert printed == published, "renew it with: dlba schema > docs/study.schema.json"
