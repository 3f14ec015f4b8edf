"""Small RSML files and HYDRUS-1D projects, written from their formats' descriptions."""

TAPROOT = [(0, 0, 0), (0, 0, -1), (0, 0, -2), (0, 0, -3)]
LATERAL = [(1, 0, -1), (2, 0, -1)]


def root(points, inside="", *, name="", parent_node=None, **functions):
    spots = "".join(
        "<point {}/>".format(" ".join(f'{a}="{x}"' for a, x in zip("xyz", p, strict=False))) for p in points
    )
    joint = "" if parent_node is None else f'<properties><parent-node value="{parent_node}"/></properties>'
    samples = {
        key: "".join(f"<sample>{value}</sample>" for value in values) for key, values in functions.items()
    }
    values = "".join(
        f'<function name="{key}" domain="polyline">{text}</function>' for key, text in samples.items()
    )
    shape = f"<geometry><polyline>{spots}</polyline></geometry>"
    return f'<root id="{name}">{joint}{shape}\n<functions>{values}</functions>{inside}</root>\n'


def rsml(*plants, unit="cm", resolution=1, metadata=""):
    scene = "".join(f'<plant label="plant {n}">{roots}</plant>' for n, roots in enumerate(plants, 1))
    head = f"<metadata><unit>{unit}</unit><resolution>{resolution}</resolution>{metadata}</metadata>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<rsml>{head}\n<scene>{scene}</scene></rsml>\n'


def plant(move=lambda x, y, z: (x, y, z), scale=1, parent_node=1, lateral=LATERAL):
    """A taproot with a lateral at a depth of 1 cm, in units of 1/`scale` cm."""

    def place(points):
        return [move(*(scale * x for x in point)) for point in points]

    times = [3, 3, 4][-len(lateral) :]
    side = root(
        place(lateral),
        name="side",
        parent_node=parent_node,
        diameter=[0.1 * scale] * len(lateral),
        emergence_time=times,
    )
    return root(
        place(TAPROOT),
        side,
        name="tap",
        diameter=[scale * d for d in (0.5, 0.4, 0.3, 0.2)],
        emergence_time=[0, 1, 2, 3],
    )


SELECTOR = """Pcp_File_Version={version}
*** BLOCK A: BASIC INFORMATION ***
Heading
A small project
LUnit TUnit MUnit
{length}
{time}
mmol
lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC {last_names}
{lWat} {lChem} {lTemp} {lSink} {lRoot} f {lWDep} t {AtmBC} {last_flags}
lSnow lHP1 lMeteo lVapor lActiveU lFluxes lIrrig
{lSnow} f {lMeteo} {lVapor} f f {lIrrig}
NMat NLay CosAlpha
{NMat} 1 {CosAlpha}
*** BLOCK B: WATER FLOW INFORMATION ***
MaxIt TolTh TolH
10 0.001 1
TopInf WLayer KodTop InitCond
{top} {InitCond}
BotInf qGWLF FreeD SeepF KodBot DrainF hSeep
{bottom}
{fluxes}{outlet}hTab1 hTabN
1e-006 1.0D+4
Model Hysteresis
{model}
thr ths Alfa n Ks l
{materials}
*** BLOCK C: TIME INFORMATION ***
dt dtMin dtMax DMul DMul2 ItMin ItMax MPL
0.001 1e-005 5 1.3 0.7 3 7 2
tInit tMax
{period}
lPrintD nPrintSteps tPrintInterval lEnter
f 1 1 f
TPrint(1),TPrint(2),...,TPrint(MPL)
{prints}
{growth}{solute}*** BLOCK G: ROOT WATER UPTAKE INFORMATION ***
Model cRootMax OmegaC
{uptake}
P0 P2H P2L P3 r2H r2L
{stress}
{salinity}*** END OF INPUT FILE 'SELECTOR.IN' ***
"""
ATMOSPH = """Pcp_File_Version={version}
*** BLOCK I: ATMOSPHERIC INFORMATION ***
MaxAL
3
{options}hCritS
{hCritS}
tAtm Prec rSoil rRoot hCritA rB hB ht RootDepth
{records}
end*** END OF INPUT FILE 'ATMOSPH.IN' ***
"""
PROFILE = """Pcp_File_Version={version}
2
1 0 1 1
2 -40 1 1
5 0 {NS} 1 x h Mat Lay Beta Axz Bxz Dxz
{nodes}
2
2 5
"""
LOAM, SAND = "0.078 0.43 0.036 1.56 24.96 0.5", "0.045 0.43 0.145 2.68 712.8 0.5"
DEFAULTS = dict.fromkeys(
    ("lChem", "lTemp", "lRoot", "lWDep", "lSnow", "lMeteo", "lVapor", "lIrrig", "InitCond"), "f"
)
DEFAULTS |= {
    "version": 4, "length": "cm", "time": "days", "lWat": "t", "lSink": "t", "AtmBC": "t", "CosAlpha": 1,
    "top": "t f -1", "bottom": "f f t f -1 f 0", "fluxes": "", "model": "0 0", "materials": LOAM,
    "last_names": "lEquil lInverse", "last_flags": "t f", "outlet": "",
    "period": "0 3", "prints": "0.5\n3", "growth": "", "solute": "", "salinity": "", "uptake": "0 1", "NS": 0,
    "stress": "-10 -200 -800 -8000 0.5 0.1\nPOptm(1),...\n-25 -25",
    "options": "DailyVar SinusVar lLay lBCCycles lInterc\nf f f f f\n", "hCritS": 2,
    "records": "1 0 0.1 0.2 15000 -0.1 5 -20 10\n2 1.5 0 0.3 15000 0 6 -30 20\n"
    "3 0 0.2 0.4 15000 0.2 7 -30 30",
}  # fmt: skip


def nodes(h=(-100, -90, -80, -70, -60), materials=(1,) * 5, scaling="1 1 1", spacing=10):
    rows = zip(h, materials, (1, 1, 0.2, 0, 0), strict=True)
    return "\n".join(
        f"{n + 1} {5 - n * spacing} {h} {m} 1 {beta} {scaling}" for n, (h, m, beta) in enumerate(rows)
    )


def project_files(**changes):
    fields = DEFAULTS | {"nodes": nodes()} | changes
    fields["NMat"] = len(fields["materials"].split("\n"))
    fields["fluxes"] = fields["fluxes"] and f"rTop rBot rRoot\n{fields['fluxes']}\n"
    texts = {"Selector.in": SELECTOR, "PROFILE.DAT": PROFILE, "atmosph.in": ATMOSPH}
    texts |= {"Meteo.in": "{meteo}"} if "meteo" in fields else {}
    return {name: text.format(**fields) for name, text in texts.items()}


def with_solutes(reactions, soil="1.5 5 1 0", uptake="0 0 1", **profile):
    """The changes that add solutes, each with its rows of reactions. They come with the second day's rain."""
    count = len(reactions)
    block = f"*** BLOCK F: SOLUTE TRANSPORT ***\nEpsi\n0.5 f f f 0 0 1 2 {count} t 0 f 16\n"
    block += f"iNonEqul\n0 f f f t f\nBulk.d.\n{soil}\n"
    block += "".join(f"DifW DifG\n1.5 0\nKs Nu Beta\n{rows}\n" for rows in reactions)
    block += f"kTopSolute\n-1 {'6 ' * count}0 {'0 ' * count}\ntPulse\n1.5\n"
    records = [row.rpartition(" ")[0] for row in DEFAULTS["records"].split("\n")]
    return {
        "lChem": "t",
        "NS": count,
        "solute": block,
        "uptake": uptake,
        "salinity": "Solute Reduction\nf\n",
        "nodes": "\n".join(f"{row} 20{' 2' * count}" for row in nodes(**profile).split("\n")),
        "records": "\n".join(
            f"{row} 20 20 0{f' {c} 0' * count}" for row, c in zip(records, (0, 3, 0), strict=True)
        ),
    }
