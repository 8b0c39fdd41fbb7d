"""The profiles' names, for help texts. Kept apart because importing the profiles takes time."""

from gnssdrv import profiles

PROFILE_NAMES = f"{', '.join(profiles.names())}, an installed profile, or package.module:NAME"


def complete_profile(incomplete: str) -> list[str]:
    """For the `autocompletion` of an argument or an option."""
    return [name for name in profiles.all_names() if name.startswith(incomplete)]
