"""Small made-up tables for the mock, and a PxWeb server that enforces its limit."""

import json
from itertools import product

from mock_services import EUROSTAT, INE_FILES, Answer

PCAXIS = b'CHARSET="ANSI";\nSTUB="sexo";\nVALUES("sexo")="Hombres","Mujeres";\nDATA=\n120 135;\n'
VARIABLES = {
    "region": ["A1", "A2", "A3"],
    "sex": ["men", "women"],
    "Tid": ["2020", "2021", "2022"],
}
FIGURES = {cell: 100 + number for number, cell in enumerate(product(*VARIABLES.values()))}
PXWEB_TABLES = {1: "/api/v0/en/table/07459", 2: "/api/v2/tables/T1"}


def cube(selection):
    return {
        "version": "2.0",
        "class": "dataset",
        "id": list(selection),
        "size": [len(codes) for codes in selection.values()],
        "dimension": {name: {"category": {"index": codes}} for name, codes in selection.items()},
        "value": [FIGURES[cell] for cell in product(*selection.values())],
    }


def serve_pxweb(services, version, stated=18, allowed=18):
    def data(selection):
        reply = cube(selection)
        if len(reply["value"]) <= allowed:
            return reply
        return Answer({"title": "Too many cells selected"}, 403 if version == 1 else 400)

    def first_version(call):
        if call.method == "GET":
            return {"variables": [{"code": name, "values": v} for name, v in VARIABLES.items()]}
        query = json.loads(call.body)["query"]
        return data({item["code"]: item["selection"]["values"] for item in query})

    def second_version(call):
        selection = json.loads(call.body)["selection"]
        return data({item["variableCode"]: item["valueCodes"] for item in selection})

    table = PXWEB_TABLES[version]
    if version == 1:
        services.serve("/api/v0/en/", {"maxCells": stated, "maxCalls": 3, "timeWindow": 50})
        services.serve(table, first_version)
    else:
        config = {"maxDataCells": stated, "maxCallsPerTimeWindow": 3, "timeWindow": 50}
        services.serve("/api/v2/config", config)
        services.serve(f"{table}/metadata", cube(VARIABLES) | {"value": []})
        services.serve(f"{table}/data", second_version)
    return services.url + table


def serve_the_guides_tables(services):
    services.serve(f"{INE_FILES}/px/33570.px", PCAXIS)
    services.serve(f"{EUROSTAT}/demo_r_pjangrp3", cube(VARIABLES))
    serve_pxweb(services, 1)
