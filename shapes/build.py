"""Rebuild municipalities.parquet from the es-atlas package. See README.md beside this file."""

import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

# INE's code of each autonomous community, and the provinces in it.
PROVINCES_OF_REGION = {
    "01": "04 11 14 18 21 23 29 41",
    "02": "22 44 50",
    "03": "33",
    "04": "07",
    "05": "35 38",
    "06": "39",
    "07": "05 09 24 34 37 40 42 47 49",
    "08": "02 13 16 19 45",
    "09": "08 17 25 43",
    "10": "03 12 46",
    "11": "06 10",
    "12": "15 27 32 36",
    "13": "28",
    "14": "30",
    "15": "31",
    "16": "01 20 48",
    "17": "26",
    "18": "51",
    "19": "52",
}


def arc_positions(topology: dict) -> pd.DataFrame:
    """The mean vertex of each area's arcs, which survives where its rings have collapsed."""
    transform = topology["transform"]
    arcs = [
        np.cumsum(arc, axis=0) * transform["scale"] + transform["translate"]
        for arc in topology["arcs"]
    ]

    def vertices(nested: list | int) -> list[np.ndarray]:
        if isinstance(nested, int):
            return [arcs[nested if nested >= 0 else ~nested]]
        return [found for part in nested for found in vertices(part)]

    positions = {
        area["id"]: np.concatenate(found).mean(axis=0)
        for area in topology["objects"]["municipalities"]["geometries"]
        if (found := vertices(area.get("arcs", [])))
    }
    return pd.DataFrame.from_dict(positions, orient="index", columns=["x", "y"])


def build(source: Path) -> gpd.GeoDataFrame:
    topology = json.loads(source.read_text(encoding="utf-8"))
    areas = gpd.read_file(source, layer="municipalities").rename(columns={"id": "code"})
    areas = areas.set_crs("EPSG:4258").sort_values("code").reset_index(drop=True)
    region_of = {
        province: region
        for region, provinces in PROVINCES_OF_REGION.items()
        for province in provinces.split()
    }
    areas["province"] = areas["code"].str[:2]
    areas["region"] = areas["province"].map(region_of)
    for level, layer in [("province", "provinces"), ("region", "autonomous_regions")]:
        names = {g["id"]: g["properties"]["name"] for g in topology["objects"][layer]["geometries"]}
        areas[f"{level}_name"] = areas[level].map(names)
    collapsed = areas.geometry.isna() | areas.geometry.is_empty
    positions = arc_positions(topology).reindex(areas.loc[collapsed, "code"])
    areas.loc[collapsed, "geometry"] = gpd.points_from_xy(positions["x"], positions["y"])
    columns = ["code", "name", "province", "province_name", "region", "region_name", "geometry"]
    return areas[columns]


if __name__ == "__main__":
    target = Path(__file__).with_name("municipalities.parquet")
    build(Path(sys.argv[1])).to_parquet(target, compression="zstd", compression_level=19)
    print(f"wrote {target}")
