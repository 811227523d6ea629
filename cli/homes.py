"""Which home a command works on."""

import os


def home_path(given: str | None) -> str:
    if given is None:
        from platformdirs import user_data_dir

        return user_data_dir("taxonet")
    return os.path.expanduser(given)
