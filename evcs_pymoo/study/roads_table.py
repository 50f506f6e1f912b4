"""The `[roads]` table of a study."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class Roads(BaseModel):
    """Its other keys are the keywords of the format's reader, and are checked against that."""

    model_config = ConfigDict(extra="allow", strict=True)

    format: Literal["tntp", "tables", "gmns", "graphml", "gis"]
    links: str
    nodes: str | None = None
    demand: str | None = None
    flows: str | None = None
    sites: str | None = None
    stations: Any = None  # a file, or a table of `file` and the keywords of `read_stations`
    max_snap_km: float | None = None
    largest_connected_part: bool = False
    split_links_km: float | None = Field(None, gt=0, allow_inf_nan=False)
    demand_scale: float = Field(1.0, gt=0, allow_inf_nan=False)
    speed_kmh: float | None = Field(None, gt=0)
    capacity: float | None = Field(None, gt=0)
    columns: dict[str, dict[str, str]] | None = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        return dict(self.model_extra or {})
