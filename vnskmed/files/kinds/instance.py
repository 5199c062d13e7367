"""A file whose format defines the whole problem, such as TSPLIB's."""

from vnskmed.files.kinds import Content
from vnskmed.files.reading import Evidence, Reading

FORMATS = ("orlib", "tsplib")


def sniff(content: Content) -> Evidence | None:
    opened = content.opened
    return Evidence("Its format defines the distances.", opened) if isinstance(opened, Reading) else None


def read(content: Content, reading: Reading) -> Reading:
    content.refuse_options_for_features("ready distances")
    content.refuse_column_names("ready distances")
    content.refuse("similarity transpose", "ready distances")
    return reading
