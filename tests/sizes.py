"""The longest tests take fewer of their seeded cases in CI, which has half an hour for everything."""

import os


def sized(whole, in_ci):
    return in_ci if os.environ.get("TOMOLAB_SHORT_TESTS") else whole
