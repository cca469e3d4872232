def pytest_make_parametrize_id(val, argname):
    """Bytes make poor test ids, and an archive's time stamp would differ between parallel workers."""
    return argname if isinstance(val, bytes) else None
