"""Looser names for the roles of columns, as patterns over a header's bare name.

A column that fits `LIKELY` takes an empty role if no other fits as well, and is also kept under
its own name. One that fits `POSSIBLE` is only pointed out.
"""

_START = "from|start|begin|origin|orig|source|src|f"
_END = "to|end|destination|dest|target|dst|t"
_ID = "(node|junction|jct|vertex|zone|taz)?(no|nr|num|number|id|code)|junction|vertex|node"
_PLACE = "name|town|city|place|nodename"
_LONGITUDE, _LATITUDE = "(longitude|long?|lng)", "(latitude|lat)"
_SETS_OUT = "(pickup|origin|orig|start|from|source|departure|home|o)(station|point)?"
_ARRIVES = "(dropoff|destination|dest|end|to|target|arrival|work|d)(station|point)?"
_WGS = (
    "(consolidated|addressinfo|chargedevicelocation|site|station|node|point|gps|geo|location"
    "|centroid|intpt|wgs84)?"
)
_IN_DEGREES = "(dd|deg|degrees|wgs84)?"

_COORDINATES = {
    "longitude": [f"{_WGS}{_LONGITUDE}{_IN_DEGREES}|la?e?ngengrad|longitud|longitudine|xlongitude"],
    "latitude": [f"{_WGS}{_LATITUDE}{_IN_DEGREES}|breitengrad|latitud|latitudine|ylatitude"],
    "x": ["(point|coord|pos|utm)x|xpos|rechtswert"],
    "y": ["(point|coord|pos|utm)y|ypos|hochwert"],
    "point": [
        f"coordonneesxy|{_LONGITUDE}{_LATITUDE}|{_LATITUDE}{_LONGITUDE}|geopoint(2d)?|xy",
        "wkt|(the)?geom(etry)?|(geo|gps)?(coordinates?|coords|coordonnees|koordinaten|coordenadas)",
        "gps|point|position|(geo|geocoded)?location|georeference",
    ],
}
_NAME = [
    "name",
    "(site|station|place|node|location|junction|chargedevice)name|nomstation|addressinfotitle",
    "nom|nombre|naam|bezeichnung|anzeigename|title",
    "settlement|place|town|city|ort|ville",
]
_PEOPLE = [
    "(total|tot|resident)?(population|pop)(weight|total|count|size|\\d{2,4})?|nodeweight",
    "inhabitants|residents|people|persons|einwohner(zahl)?|habitants|poblacion|bevolkerung",
]
_COST = [
    "(total|site|station)?capex(eur|usd|gbp)?|costs|(bau|investitions)?kosten|investition|cout"
    "|(capital|construction|installation|install|investment|build|building)costs?"
]
_STATUS = [
    "(operational|operating|operation|station|site|current|chargedevice|betriebs)?status(code)?",
    "statut|estado|etat|(is)?operational|inservice|inbetrieb|exists|alreadybuilt",
]

LIKELY: dict[str, dict[str, list[str]]] = {
    "links": {
        "source": [f"({_START})({_ID})|nodea|nodefrom", f"({_START})({_PLACE})"],
        "target": [f"({_END})({_ID})|nodeb|nodeto", f"({_END})({_PLACE})"],
        "length": [
            "(?!.*(straight|euclid|air|crow)).*(length|distance)(km|m|mi|miles|ft|feet|metres|meters)?"
            "|la?e?nge|longueur"
        ],
        "flow": [
            "(daily|hourly|link|observed)?(traffic|vehicle)?(counts?|volume|flow)|a?adt\\d*|dtv"
        ],
        "uses": ["allow(ed)?(uses?|modes?)"],
        "shape": ["shape|wkt|(the)?geom(etry)?(wkt)?"],
    },
    "nodes": {
        "node": [
            "(node|junction|vertex)(no|nr|num|number|id|code)?|osmid",
            "objectid|oid|fid|no|nr|number|code",
            _PLACE,
        ],
        **_COORDINATES,
        "weight": _PEOPLE,
        "cost": _COST,
        "name": _NAME,
        "zone": ["(zone|taz)(id|no|number)?"],
    },
    "demand": {
        "origin": [f"({_START}|o)({_ID}|zone|taz)|hgeocode|pulocationid", f"({_START})({_PLACE})"],
        "destination": [f"({_END}|d)({_ID}|zone|taz)|wgeocode|dolocationid", f"({_END})({_PLACE})"],
        "trips": [
            "s000|(daily|hourly|annual|total|n|num|numberof)?(trips|vehicles|demand|flow|volume)"
            "((per|a)?(hour|day|weekday|week|month|year))?|tripcount"
        ],
        **{
            f"{end}_{axis}": [f"{words}{name}|{name}{words}"]
            for end, words in (("origin", _SETS_OUT), ("destination", _ARRIVES))
            for axis, name in (
                ("longitude", _LONGITUDE),
                ("latitude", _LATITUDE),
                ("x", "x(coord)?"),
                ("y", "y(coord)?"),
            )
        },
    },
    "sites": {
        **_COORDINATES,
        "existing": _STATUS,
        "cost": _COST,
        "name": _NAME,
        "weight": ["weight", *_PEOPLE],
    },
    "stations": {
        **_COORDINATES,
        "status": [
            "statustypeid",
            "statustypetitle",
            "statustypeisoperational",
            *_STATUS,
            "(is)?existing|built",
        ],
        "name": _NAME,
        "fuel": ["fuel(type)?(code)?"],
        "access": [
            "accesscode|usagetypeid|conditionacces|accessrestrictionflag",
            "groupswithaccesscode|usagetypetitle|access(type)?|(is)?public",
        ],
        "chargers": [
            "anzahl(der)?ladepunkte|nbrepdc|numberofpoints",
            "(n|no|num|number|total)?(of)?(chargers|(charge|charging)?points|ports|stalls|evses?)"
            "(count)?|chargercount",
            "(n|no|num|number|total)?(of)?(connectors|plugs|sockets|outlets)(count)?",
        ],
        "charger_kw": [
            "puissancenominale|puissmax|charger(power|rating)?|(power|kw)(percharger|each)"
        ],
        "power": [
            "nennleistungladeeinrichtung|anschlussleistung",
            "(total|installed|rated|max|station)?(power|kw|output)|rating|leistung|puissance",
        ],
    },
    "people": {**_COORDINATES, "people": [*_PEOPLE, "count|households|total"]},
}

_LIKE_COST = (
    "cost|capex|price|prix|preis|precio|invest|kost|cout|budget|expen[sd]|outlay|funding|landvalue"
)
_LIKE_PEOPLE = (
    "popul|^pop|pop\\d*$|inhab|resident|einw|habitant|pobla|household|people|bevolk|weight"
    "|inwoner|abitant|ludno|census|person"
)
_LIKE_STATUS = (
    "exist|statu|operati(ona|ng$)|already|standing|constructed"
    "|in(service|use|operation)|built|^(is)?(open|activ|live|install)"
    "|estado|^etat|zustand|betrieb|commission|^stat$"
)
_LIKE_PLACE = {"longitude": "^lon(g|$)|longit", "latitude": "^lat$|latit"}

POSSIBLE: dict[str, dict[str, str]] = {
    "links": {
        "one_way": "onew|[12]way|direct|^dir|dir$|einbahn|richtung|^sens|sentido",
        "two_way": "twow|bidir|bothway",
        "capacity": "capac|kapaz|^cap(?!ex)|cap$",
        "speed": "speed|spd|geschw|tempo|vitesse|veloci",
        "time": "(travel|driv|free|link|journey|ff).*tim|fftt|duration|fahrzeit",
        "flow": "aadt|traffic|volume|tmja",
        "uses": "allow|^uses?$|^modes?$|^access|permitted|motor(veh|car)|vehicletype",
    },
    "nodes": {
        **_LIKE_PLACE,
        "weight": _LIKE_PEOPLE,
        "cost": _LIKE_COST,
        "region": "region",
        "is_existing": "exist|status|has(stat|charg)",
        "is_candidate": "candid",
        "is_zone": "iscentr|centroidflag",
    },
    "sites": {
        "existing": _LIKE_STATUS,
        "cost": _LIKE_COST,
        "region": "region",
        "weight": _LIKE_PEOPLE,
    },
    "stations": {
        "status": "^(?!geocode|hydrogen|connector|date|submission|publish).*statu|operationa",
        "chargers": "charger|ladepunkt|plugs|ports$|stalls|sockets|capacity$",
        "power": "power|kw$|leistung|puissance",
    },
    "demand": {"trips": "trips|flow|volume|weight|expansion|^count"},
}

# Cells that give a column away, whatever its name.
TELLING = {
    "existing": "existing|built|open|operational|in ?(service|operation|betrieb)|en service",
    "status": "planned|proposed|closed|removed|decommissioned|out of service|under construction",
    "one_way": "(one|two|[12])[ _-]?way|both (ways|directions)|tf",
    "uses": "((walk|foot|bike|bicycle|bus|tram|car|auto)[ ,;|]*)+",
}

# A role is not empty while one of these is filled.
STAND_INS = {
    "one_way": ["two_way"],
    "two_way": ["one_way"],
    "time": ["speed"],
    "speed": ["time"],
    "longitude": ["x", "point"],
    "latitude": ["y", "point"],
    "power": ["charger_kw"],
}
