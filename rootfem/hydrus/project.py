"""What SELECTOR.IN, PROFILE.DAT and ATMOSPH.IN say, under HYDRUS's own names.

The order and meaning of the fields follow the input routines of the HYDRUS-1D 4 source code.

The files may be named in any letter case, in file versions 3 to 5 or with no version line. As in HYDRUS,
values are read by position, whatever their heading says. Version 5 files are read in the layout of version 4,
version 3 files in the one that its source gives for them, and older ones in that of HYDRUS's own examples.
The limits are 100 MB a file, 1,000,000 nodes or records, 100,000 print times and 1,000 layers.
"""

from pathlib import Path
from typing import Any

import numpy as np

from rootfem.files.units import Units
from rootfem.hydrus.records import MAX_COUNT, UNMARKED, Records, numbered
from rootfem.hydrus.transport_in import read_transport
from rootfem.tabular import TIME, Array

_TIME_UNITS = {"sec": "s", "s": "s", "min": "min", "hou": "h", "h": "h", "day": "d", "d": "d", "yea": "yr"}
_MORE = {0: "", 1: " Qm Qa Qk Kk", 2: "", 3: "", 4: "", 5: " w2 Alfa2 n2", 6: " thrIm thsIm Omega", 8: ""}
PARAMETERS = {model: "thr ths Alfa n Ks l" + more for model, more in _MORE.items()}
_OTHER_SOILS = {
    7: "dual porosity with an exchange by the heads",
    9: "a look-up table",
    10: "a look-up table",
}
_OTHER_UPTAKE = {2: "Nimah and Hanks's", 3: "Couvreur's", 4: "de Jong van Lier's"}
_DRAINS = {1: "KhTop", 2: "BaseGW KhTop WetPer", 3: "BaseGW KhTop KhBot WetPer"}
_REFUSED = {
    "lVapor": "vapour flow",
    "lKRed": "the reduction of conductivity by UnsatChem's geochemistry",
}


class Project:
    """`project["tMax"]` is a field, `nodes` and `records` hold columns, and `notices` what was changed."""

    def __init__(self, folder: Path, solute_fault: str | None = None, heat_fault: str | None = None) -> None:
        """With a fault, the solutes or the heat are passed over, and that is given as the reason."""
        self.fields: dict[str, Any] = {}
        self._with_solutes = solute_fault is None
        self.notices: list[str] = []
        self.left_out: dict[str, bool] = {}
        """A sentence on each thing that the case lacks, and whether the lack changes its result."""
        self.left_out_of_fit: list[str] = []
        """The same for what changes only a fit."""
        self.transport: dict[str, Any] = {}
        """Block F."""
        self.thermal: list[dict[str, Any]] = []
        """The materials of block E."""
        self._with_heat = heat_fault is None
        self.selector = Records(folder, "SELECTOR.IN", UNMARKED)
        self._basics()
        self._water_flow()
        self._times()
        self.profile = Records(folder, "PROFILE.DAT", self.selector.version)
        self.nodes = self._nodes()
        if self["lRoot"]:
            self._root_growth()
        if self["lTemp"] and heat_fault:
            if self["lSnow"]:
                raise self.selector.unsupported(f"snow without its heat, of which {heat_fault},", "lSnow")
            self.leave_out(
                f"Heat transport (lTemp) is left out, and nothing depends on it. {heat_fault}.", False
            )
        elif self["lTemp"]:
            self._heat()
        if self["UnsatChem"]:
            self.fields["NS"] = 1  # its ions share one cRootMax
        elif self["lChem"] and solute_fault:
            self.selector.block("F")
            self._read("Epsi lUpW? lArtD? lTDep? cTolA cTolR MaxItC PeCr NS#")
            self.leave_out(f"Solute transport (lChem) is left out. {solute_fault}.")
        elif self["lChem"]:
            if self["iModel"] == 8:
                raise self.selector.error("its layout for dual permeability is not read.", "iModel")
            self.transport = read_transport(self.selector, self["NMat"])
            self.fields["NS"] = self.transport["NS"]
        if self["lSink"]:
            self._uptake()
        self.records: dict[str, Array] = {"tAtm": np.array([self["tMax"]])}
        self.has_records = bool(self["TopInf"] or self["BotInf"] or self["iRootIn"] == 0)
        self.has_records |= bool(self["AtmBC"] and self.transport)
        if self.has_records:
            self.atmosphere = Records(folder, "ATMOSPH.IN", self.selector.version)
            self.records = self._records()

    def __getitem__(self, name: str) -> Any:
        """A field, or None if this project's files have no place for it."""
        return self.fields.get(name)

    def leave_out(self, sentence: str, matters: bool = True) -> None:
        self.left_out[sentence] = matters

    def _read(self, names: str, optional: str = "", file: Records | None = None) -> None:
        file = file or self.selector
        values = file.headed(names, optional)
        self.fields |= values
        for name, value in values.items():
            if value and name in _REFUSED:
                raise file.unsupported(_REFUSED[name], name)

    def _count(self, name: str, least: int, file: Records | None = None) -> int:
        if self[name] < least:
            raise (file or self.selector).error(f"{name} must be at least {least}, not {self[name]}.", name)
        return self[name]

    def _basics(self) -> None:
        file = self.selector
        file.block("A")
        _, self.heading, _ = file.text(), file.text(), file.text()
        length = file.text("LUnit").lower()
        if length not in ("mm", "cm", "m"):
            raise file.error(f"LUnit must be mm, cm or m, not {length[:30]!r}.")
        time = file.text("TUnit").lower()
        if time[:3] not in _TIME_UNITS:
            raise file.error(f"TUnit must be sec, min, hours, days or years, not {time[:30]!r}.")
        self.units = Units(length, _TIME_UNITS[time[:3]])
        self.day = 365.0 if self.units.time == "yr" else self.units.factor(TIME)
        """The days in a unit of time, as HYDRUS counts them."""
        self.fields["MUnit"] = file.text("MUnit")
        # Only the heading tells UnsatChem's files, which have other flags and blocks, from the usual ones.
        self.fields["UnsatChem"] = "lco2" in (file.peek() or "").lower()
        self._read(
            "lWat? lChem? lTemp? lSink? lRoot? lShort? lWDep? lScreen? AtmBC?",
            "lCO2? lKRed?" if self["UnsatChem"] else "lEquil? lInverse?",
        )
        if self["UnsatChem"]:
            if self["lRoot"] and self["lSink"]:
                raise file.unsupported("root growth in an UnsatChem project", "lRoot")
            self.leave_out("UnsatChem's geochemistry and carbon dioxide are left out.")
        if self["lWDep"] and self["lTemp"]:
            raise file.unsupported("the effect of temperature on the soil", "lWDep")
        if file.version > UNMARKED:
            self._read("lSnow?", "lHP1? lMeteo? lVapor? lActiveU? lFluxes? lIrrig?")
        if self["lHP1"]:
            self.leave_out("Geochemistry (lHP1) is left out.")
        if self["lSnow"] and not self["lTemp"]:
            self.notices.append("lSnow does nothing without heat transport, as in HYDRUS: all Prec is rain.")
        self._read("NMat# NLay# CosAlpha")
        if not 0 <= self["CosAlpha"] <= 1:
            raise file.unsupported("a column whose top is its lower end", "CosAlpha")

    def _water_flow(self) -> None:
        file = self.selector
        file.block("B")
        self._read("MaxIt TolTh TolH")
        self._read("TopInf? WLayer? KodTop# InitCond?")
        self._read("BotInf? qGWLF? FreeD? SeepF? KodBot#", "qDrain? hSeep" if file.version > 3 else "qDrain?")
        outlets = [name for name in ("qGWLF", "qDrain", "FreeD", "SeepF") if self[name]]
        if len(outlets) > 1 and (self["qGWLF"] or self["qDrain"]):
            raise file.error(f"the bottom cannot have both {outlets[0]} and {outlets[1]}.")
        free_bottom = self["BotInf"] or outlets
        if (not self["TopInf"] and self["KodTop"] == -1) or (not free_bottom and self["KodBot"] == -1):
            self._read("rTop rBot rRoot")
        if self["qGWLF"]:
            self._read("GWL0L Aqh Bqh")
        if self["qDrain"]:
            self._read("iPosDr#")
            if self["iPosDr"] not in _DRAINS:
                raise file.unsupported("Ernst's equation for drains in layered soil", "iPosDr")
            self._read("zBotDr rSpacing Entres")
            self._read(_DRAINS[self["iPosDr"]])
        for flag, what in (("lMeteo", "METEO.IN"), ("lIrrig", "triggered irrigation")):
            if self[flag] and not (self["TopInf"] and self["KodTop"] < 0 and self["AtmBC"]):
                raise file.unsupported(f"{what} without an atmospheric top", flag)
        if self["lIrrig"]:
            self._read("IrrigNode# IrrigHead IrrigRate IrrigDuration IrrigLag")
        self._read("hTab1 hTabN")
        self._read("iModel# iHyst#")
        if self["iModel"] not in PARAMETERS:
            raise file.unsupported(_OTHER_SOILS.get(self["iModel"], "an unknown hydraulic model"), "iModel")
        self.parameters = names = PARAMETERS[self["iModel"]]
        if self["iHyst"]:
            if self["iModel"] > 1 or self["iHyst"] not in (1, 2, 3):
                raise file.unsupported("this kind of hysteresis", "iHyst")
            self._read("Kappa#")
            self.parameters = names = PARAMETERS[0] + " Qm thsW AlfaW KsW"
        file.text()
        self.materials = [file.row(names) | {"line": file.line} for _ in range(self._count("NMat", 1))]
        if self["iModel"] == 8:
            file.text()
            for material in self.materials:
                material |= file.row("thrFr thsFr AlfaFr nFr KsFr lFr W beta gamma a Ka")
            if "qtop" in (file.peek() or "").lower():
                self._read("qTop")

    def _times(self) -> None:
        file = self.selector
        file.block("C")
        self._read("dt dtMin dtMax dMul dMul2 ItMin ItMax MPL#")
        self._read("tInit tMax")
        if self["tMax"] <= self["tInit"]:
            raise file.error("tMax must be later than tInit.")
        if file.version > UNMARKED:
            self._read("lPrintD?")
        file.text()
        self.fields["TPrint"] = file.series("TPrint", self._count("MPL", 0))

    def _root_growth(self) -> None:
        file = self.selector
        file.block("D")
        self.fields["iRootIn"] = 2
        if file.version > 3:
            self._read("iRootIn#")
        if self["iRootIn"] == 1:
            self._read("nGrowth#")
            file.text()
            rows = [file.row("Time RootDepth") for _ in range(self._count("nGrowth", 1))]
            self.fields["growth"] = np.array([list(row.values()) for row in rows]).T
            if np.any(np.diff(self["growth"][0]) <= 0):
                raise file.error("the times of the root growth table must increase.")
        elif self["iRootIn"] == 2:
            self._read("iRFak# tRMin tRMed tRHarv xRMin xRMed xRMax", "tRPeriod" if file.version > 3 else "")
        elif self["iRootIn"] != 0:
            raise file.unsupported("this kind of root growth", "iRootIn")

    def _heat(self) -> None:
        file = self.selector
        file.block("E")
        file.text()
        names = "Qn Qo Disper B1 B2 B3 Cn Co Cw"
        self.thermal = [file.row(names) | {"line": file.line} for _ in range(self["NMat"])]
        self._read("tAmpl tPeriod", "iCampbell# SnowMF")
        self._read("kTopT# TTop kBotT# TBot")

    def _uptake(self) -> None:
        file = self.selector
        file.block("G", "ROOT" if self["UnsatChem"] else "")  # there, several blocks are G
        # One cRootMax stands before OmegaC for each solute, whatever the heading shows.
        count = min(self._count("NS", 0), 100)
        self._read("iMoSink#", numbered("cRootMax", count) + " OmegaC" * (file.version > UNMARKED))
        if self["iMoSink"] == 0:
            self._read("P0 P2H P2L P3 r2H r2L")
            file.text()
            self.fields["POptm"] = file.series("POptm", self["NMat"])
        elif self["iMoSink"] == 1:
            self._read("h50 P3")
        else:
            raise file.unsupported(
                f"{_OTHER_UPTAKE.get(self['iMoSink'], 'an unknown')} uptake model", "iMoSink"
            )
        if self["lChem"]:
            self._read("lSolRed?")
        if self["lSolRed"]:
            if not self.transport:
                raise file.unsupported("salinity stress by other than the plain solutes", "lSolRed")
            self._read("lSolAdd?")
            osmotic = numbered("aOsm", count)
            self._read(osmotic if self["lSolAdd"] else f"c50 P3c {osmotic} iMsSink#")
        if self["lActiveU"] and self.transport and count == 1:
            file.text()
            older = (file.peek() or "").replace(",", " ").split()[3:4] in (["t"], ["f"], ["T"], ["F"])
            self.fields |= file.row("OmegaS SPot rKM" + " cMin" * (not older), "lOmegaW?")

    def _nodes(self) -> dict[str, Array]:
        """The nodes from the top down. HYDRUS interpolates any that the file leaves out."""
        file = self.profile
        for _ in range(file.row("NFixed#")["NFixed"]):
            file.text("a fixed point")
        self.fields |= file.row("NumNP# flag NS#")
        count = self._count("NumNP", 2, file)
        rows: list[dict[str, Any]] = []
        solutes = (
            min(self["NS"], 100) if self["lChem"] and self._with_solutes and not self["UnsatChem"] else 0
        )
        heat = self["lTemp"] and self._with_heat
        further = f"Temp {numbered('Conc', solutes)} {numbered('SConc', solutes)}" * bool(solutes or heat)
        while not rows or rows[-1]["node"] < count:
            row = file.row("node# x h Mat# Lay Beta Axz Bxz Dxz", further)
            if solutes and f"Conc{solutes}" not in row:
                raise file.error("an initial concentration (Conc) is missing.")
            if heat and "Temp" not in row:
                raise file.error("an initial temperature (Temp) is missing.")
            row = dict.fromkeys(further.split(), 0.0) | row
            if not (rows[-1]["node"] < row["node"] <= count if rows else row["node"] == 1):
                raise file.error(f"node {row['node']} is out of order; nodes run from 1 to {count}.")
            if rows and row["x"] >= rows[-1]["x"]:
                raise file.error("x must fall from node to node.")
            if not 1 <= row["Mat"] <= self["NMat"]:
                raise file.error(f"Mat is {row['Mat']}, but SELECTOR.IN has {self['NMat']} materials.")
            if row["Beta"] < 0 and self["lSink"]:
                raise file.unsupported("a source given as negative root density", "Beta")
            if min(row["Axz"], row["Bxz"]) <= 0 or row["Dxz"] < 0:
                raise file.error("the scaling factors Axz, Bxz and Dxz must be positive.")
            rows.append(row | {"line": file.line, "Dxz": row["Dxz"] if row["Dxz"] >= 1e-4 else 1.0})
        file.skip_blank()
        self.fields |= file.row("NObs#") if file.peek() is not None else {"NObs": 0}
        self.fields["observed"] = file.series("an observation node#", self._count("NObs", 0, file))
        if not all(1 <= node <= count for node in self["observed"]):
            raise file.error(f"the observation nodes must be from 1 to {count}.")
        nodes = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return nodes | {"depth": nodes["x"][0] - nodes["x"]}

    def _cycled(self, rows: Array) -> Array:
        """The records again and again, as far as the run needs them. Each cycle starts where one ends."""
        period = rows[-1, 0] - self["tInit"]
        cycles = int(min(self["nCycles"], np.ceil((self["tMax"] - self["tInit"]) / period)))
        if cycles * len(rows) > MAX_COUNT:
            raise self.atmosphere.error(f"the cycles make more than {MAX_COUNT:,} records.", "nCycles")
        repeated = np.tile(rows, (cycles, 1))
        repeated[:, 0] += period * np.repeat(np.arange(cycles), len(rows))
        return repeated[: np.searchsorted(repeated[:, 0], self["tMax"]) + 1]

    def _records(self) -> dict[str, Array]:
        """The records that the run uses. Each holds over the interval that ends at its tAtm.

        The last is cut at tMax. The fields "last_tAtm" and "earlier" keep its own end, and the record before
        the first.
        """
        file = self.atmosphere
        file.text()
        self._read("MaxAL#", file=file)
        if file.version > 3:
            self._read("DailyVar? SinusVar? lLay?", "lBCCycles? lInterc? lHeadInt?", file)
            if self["lLay"]:
                self._read("Extinction", file=file)
            if self["lBCCycles"]:
                self._read("nCycles#", file=file)
            if self["lInterc"]:
                self._read("aInterception", file=file)
        self._read("hCritS", file=file)
        file.text()
        names = "tAtm Prec rSoil rRoot hCritA rB hB ht"
        further = self["iRootIn"] == 0 or self.transport
        if further or self.thermal:
            names += " tTop tBot Ampl" * (self["lTemp"] or self["lChem"])
        if further:
            names += "".join(f" cTop{k} cBot{k}" for k in range(1, 1 + min(self["NS"], 100) * self["lChem"]))
            names += " RootDepth" * (self["iRootIn"] == 0)
        rows, count, last = [], 0, -np.inf
        while last < self["tMax"]:
            file.skip_blank()
            line = file.peek()
            if (line is None and count >= self["MaxAL"]) or (line or "").lower().startswith(("end", "***")):
                break
            row = file.row(names)
            if row["tAtm"] <= last:
                raise file.error(f"tAtm is {row['tAtm']:g}, but must be later than the {last:g} before it.")
            if (count := count + 1) > MAX_COUNT:
                raise file.error(f"there are more than {MAX_COUNT:,} records, which is the limit.")
            if (last := row["tAtm"]) > self["tInit"]:
                rows.append(tuple(row.values()))
            else:
                self.fields["earlier"] = row
        if not rows:
            raise file.error("there is no record after tInit.")
        if last < self["tMax"] and (self["nCycles"] or 1) > 1:
            rows = self._cycled(np.array(rows)).tolist()
            last = rows[-1][0]
        if last < self["tMax"]:
            self.notices.append(
                f"ATMOSPH.IN ends at {last:g}, before tMax. The run ends there, as in HYDRUS."
            )
            self.fields["tMax"] = last
        records = dict(zip(row, np.array(rows).T, strict=True))
        records["tAtm"][-1], self.fields["last_tAtm"] = self["tMax"], last
        return records
