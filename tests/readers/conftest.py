import pytest

from xerr._readers import open_table


@pytest.fixture
def write(tmp_path):
    """Put text or bytes in a file, exactly as given."""

    def write(content, name="run.dat"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read text as a table, and give each coordinate and variable as a list."""

    def read(content, **options):
        ds = open_table(write(content), **options)
        return {name: variable.values.tolist() for name, variable in ds.variables.items()}

    return read
