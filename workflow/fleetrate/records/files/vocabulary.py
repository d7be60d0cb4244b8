"""What other systems call our columns. These names serve for hints and guesses, never to read a file."""

import re
from collections.abc import Iterable
from functools import cache

from fleetrate.records.spelling import unaccented

# The likeliest name comes first. In English, German, French and Spanish, and as SAP and Maximo have them.
_NAMES = {
    "plant": "site station plantid plantname siteid sitename facility werk standort kraftwerk werks swerk "
    "centrale usine planta",
    "component": "componentid tag tagno tagnumber asset assetid assetnum assetno assetnumber equipment "
    "equipmentid equipmentno equipmentnumber equnr komponente equipement equipo serial serialnumber serialno "
    "functionallocation technischerplatz tplnr kks itemid item unitid unit machine machineid system id",
    "group": "componenttype componentclass equipmenttype equipmentclass assettype assetclass objecttype "
    "objektart eqart gruppe famille class category type typ tipo model material",
    "in_service": "installed installationdate installdate dateinstalled installation installyear "
    "yearinstalled installationyear commissioned commissioningdate startupdate inservicesince "
    "inbetriebnahme inbetrab inbdt einbau einbaudatum baujahr miseenservice datedemiseenservice "
    "fechadeinstalacion yearbuilt built",
    "out_of_service": "retired removed decommissioned retirementdate removaldate dateremoved "
    "decommissioningdate scrapped ausbau ausbaudatum ausserbetriebnahme stilllegung gultigbis validto "
    "misehorsservice fechadebaja",
    "quantity": "qty length menge stuckzahl quantite cantidad",
    "date": "failuredate faildate dateoffailure malfunctionstart malfunctstart storungsbeginn ausvn "
    "ausfalldatum eventdate incidentdate breakdate reportdate reported reportedon datereported "
    "notificationdate notifdate datum fecha datedepanne datetime timestamp actstart createdon created",
    "mode": "failuremode problemcode failurecode damagecode ausfallart schadensbild schadenscode "
    "modededefaillance mododefallo problem failure",
    "severity": "criticality failureseverity schwere gravite",
    "event": "eventid workorder workorderid workorderno workordernumber wonum wonumber wono wo orderno "
    "order notification meldung qmnum auftrag aufnr ordre",
    "repair_hours": "repairtime timetorepair ttr repair reparaturdauer downtime ausfalldauer "
    "breakdownduration duration dauer duree",
    "age": "ageatfailure alter edad time years days hours months weeks",
    "age_from": "from von startage agestart",
    "age_to": "to bis endage ageend",
    "failures": "numberoffailures nooffailures failurecount nfailures events ausfalle defaillances "
    "fallos count",
    "hours": "exposure exposuretime operatinghours operatingtime runhours betriebsstunden stunden heures "
    "horas",
    "years": "reactoryears componentyears unityears betriebsjahre jahre",
    "demands": "numberofdemands starts anforderungen sollicitations",
    "calendar_year": "year jahr annee",
}
_BEFORE = r"(?:dateof|(?!.*(?:of|since|per|between|before|after|until|last|previous|next)).*)"
_AFTER = (
    r"(?:id|nr|no|num|number|nummer|tag|ref|code|name|key|date|datum|time|on|at|dt|year|start|qty"
    r"|(?:time)?(?:in)?(?:h|hrs?|hours|std|mins?|minutes|days|weeks|months|years))?"
)


def bare(header: str) -> str:
    """A header's letters and digits, without what it has in brackets."""
    return re.sub(r"[\W_]", "", unaccented(re.split(r"[(\[]", header)[0]))


def rank(header: str, column: str) -> int | None:
    """How well a header fits a column: 0 for our own name, more for each less likely one, None for no fit."""
    names, word = _names(column), bare(header)
    return names.index(word) if word in names else None


def likeness(header: str, column: str) -> int | None:
    """As `rank`; but a header also fits, less well, if one of the longer names is what it is about.

    That is its last word, but for such as `no` or `hours`: `Equipment downtime` is no equipment, and nor
    is `Age of equipment`.
    """
    names, word = _names(column), bare(header)
    within = (
        at
        for at, name in enumerate(names)
        if len(name) > 5 and re.fullmatch(rf"{_BEFORE}{name}{_AFTER}", word)
    )
    return names.index(word) if word in names else next((100 + at for at in within), None)


def is_known(header: str, columns: Iterable[str]) -> bool:
    """Whether a header is a name of any of these columns."""
    word = bare(header)
    return any(word in _names(column) for column in columns)


@cache
def _names(column: str) -> list[str]:
    return [bare(column), f"{bare(column)}date", *_NAMES.get(column, "").split()]
