import warnings

import pytest

import maintopt
from maintopt.config import validate
from maintopt.config._documents.document import Document


@pytest.fixture
def components(tmp_path):
    """Saves a table, and gives the rows of a `selective` config that names it."""
    model = maintopt.registry.problem_class("selective").Config

    def read(content, name="parts.csv", **keys):
        if hasattr(content, "save"):
            content.save(tmp_path / (name := "parts.xlsx"))
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        data = {"mission": 1, "components": {"file": name, **keys} if keys else name}
        document = Document(data, tmp_path / "config.yaml")
        with warnings.catch_warnings(record=True) as caught, document.placing_errors():
            warnings.simplefilter("always")
            rows = validate(model, data, document=document).components
        read.notices = " ".join(str(notice.message) for notice in caught)
        return [row.model_dump(exclude_defaults=True) for row in rows]

    return read


@pytest.fixture
def refused():
    """Checks that a call raises a ConfigError with all these words."""

    def check(call, *words):
        with pytest.raises(maintopt.ConfigError) as caught:
            call()
        for word in words:
            assert word in str(caught.value)

    return check
