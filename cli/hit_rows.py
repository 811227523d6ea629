"""A search's results as CSV rows, the same from the command and from the API."""

from ..node.search.shapes import HitJson

CSV_HEADINGS = "object", "title", "creator", "date", "link", "image", "holder"


def csv_row(hit: HitJson) -> tuple[str, ...]:
    fields = hit["title"], hit["creator"], hit["date"], hit["link"], hit["image"]
    return hit["id"], *fields, holders_of(hit)


def holders_of(hit: HitJson) -> str:
    return "; ".join(holder["name"] for holder in hit["holders"])
