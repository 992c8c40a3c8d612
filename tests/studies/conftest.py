import pytest
from pandas.testing import assert_frame_equal


@pytest.fixture
def assert_same_tables():
    def compare(first, second):
        assert_frame_equal(first.summary, second.summary, check_exact=True)
        assert_frame_equal(first.runs, second.runs, check_exact=True)

    return compare
