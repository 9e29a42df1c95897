"""Open every cohort of four R packages, as R saves it, and check each role that is taken unasked.

It needs Rscript with survival, Epi, etm and KMsurv. The right roles were labelled by a model.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.computation import computed

# The cohorts, then the entry, exit, event, subject and origin. A bar parts the right answers, and
# a dash, or nothing, means that no column has the role.
_RIGHT = {
    "survival": """
        aml,leukemia,cancer,lung,capacitor,imotor,pbc,rats,stanford2,veteran -|age time status
        bladder - stop event id
        bladder1,mgus1 start stop status|event id
        bladder2,heart,jasa1 start stop event id
        cgd tstart tstop status id
        cgd0 - futime etime1
        colon,diabetic,kidney,valveSeat - time status id
        cracks - days fail
        flchain,mgus,mgus2,myeloid -|age futime death
        gbsg - rfstime status
        genfan - hours status
        ifluid - time -
        jasa - futime fustat
        myeloma entry futime death
        nafld1,udca1 -|age futime status
        nafld3 - days event id
        nwtco - edrel rel
        ovarian -|age futime fustat
        pbcseq,retinopathy,udca2 - futime status id
        rats2 time1 time2 status id
        rhDNase entry.dt end.dt ivstart id entry.dt
        rotterdam - dtime death
        transplant -|age futime event
        turbine - hours failed
        udca entry.dt last.dt death.dt - entry.dt
    """,
    "Epi": """
        BrCa - tox tod|xst
        DMconv doe dlw dfi - doe
        DMlate,DMrand dodm dox dodth - dobth|dodm
        brv,diet doe dox fail|chd - dob|doe
        hivDK entry well ill - bth|entry
        nickel agein ageout icd
        occup DoE DoX Xst - DoE
        st2alb - doTr state id doTr
        steno2 doBase doEnd doDth|deathCVD - doBth|doBase
        thoro injecdat exitdat exitstat - birthdat|injecdat
    """,
    "etm": """
        abortion entry exit cause
        fourD - time status
        los.data - j.02 cens
        sir.cont - time to id
    """,
    "KMsurv": """
        aids - induct -
        alloauto,drughiv,hodg,kidney,kidtran,larynx,tongue -|age time delta
        allograft - time rejection patient
        azt,channing ageentry age death
        baboon - time observed
        bcdeter - lower upper
        bfeed - duration delta
        bmt - t1 d1
        bnct,btrial,lung,psych -|age time death
        burn - T1 D1
        drug6mp - t2 relapse
        kidrecurr - time1 infect1
        pneumon - chldage hospital
        rats - time tumor
        std - time rinfct
        twins - age death id
    """,
}
_ROLES = ("entry", "exit", "event", "id", "origin")
_SAVE = """
for (name in commandArgs(TRUE)) {
  parts <- strsplit(name, "-")[[1]]
  items <- data(package = parts[1])$results[, "Item"]
  item <- items[sub(" .*", "", items) == parts[2]][1]
  data(list = gsub(".*[(]|[)]", "", item), package = parts[1])
  write.csv(get(parts[2]), paste0(name, ".csv"))
  saveRDS(get(parts[2]), paste0(name, ".rds"))
}
"""


def _outcome(path: Path, right: dict[str, str]) -> str:
    setup = Analysis((path.name, path.read_bytes())).setup
    if computed(setup).output("table").frame is None:
        return "asked how to read the file"
    asked = setup.open_roles
    for role in set(_ROLES) - set(asked):
        taken = (getattr(setup, role) if setup.shows(role) else None) or "-"
        if taken not in right.get(role, "-").split("|"):
            print(f"{path.name}: {role} is {taken}, unasked")
            return "WRONG"
    return "asked, and the rest is right" if setup.questions else "right at once"


def main() -> bool:
    right = {
        f"{package}-{name}": dict(zip(_ROLES, roles, strict=False))
        for package, lines in _RIGHT.items()
        for names, *roles in map(str.split, lines.strip().splitlines())
        for name in names.split(",")
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "save.R").write_text(_SAVE)
        subprocess.run(["Rscript", "save.R", *right], cwd=folder, check=True)
        counts = {
            kind: Counter(_outcome(Path(folder, f"{name}.{kind}"), right[name]) for name in right)
            for kind in ("csv", "rds")
        }
    for kind, found in counts.items():
        print(f"{len(right)} cohorts as .{kind}: {dict(found)}")
    return not any(found["WRONG"] for found in counts.values())


if __name__ == "__main__":
    sys.exit(not main())
