import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content, name="a.csv"):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save
