"""What block F of SELECTOR.IN says about solutes. The layout is that of the HYDRUS-1D 4 source code."""

from typing import Any

from rootfem.hydrus.records import UNMARKED, Records, numbered

OF_SOIL = "Bulk DisperL Frac ThImob"
REACTIONS = "Kd Nu Beta Henry SnkL1 SnkS1 SnkG1 SnkL1' SnkS1' SnkG1' SnkL0 SnkS0 SnkG0 Alfa"
_MOST_SOLUTES = 100


def read_transport(file: Records, materials: int) -> dict[str, Any]:
    """The block's fields. "solutes" has those of each solute and material, with the soil's own among them."""
    file.block("F")
    found = file.headed("Epsi lUpW? lArtD? lTDep? cTolA cTolR MaxItC PeCr NS#", "lTort? iBacter#")
    if not 1 <= found["NS"] <= _MOST_SOLUTES:
        raise file.error(f"NS must be from 1 to {_MOST_SOLUTES}, not {found['NS']}.")
    if file.version > UNMARKED + 1:
        found |= file.headed("iNonEqul# lWatDep? lDualNEq? lInitM? lInitEq?", "lMoldrup?")
    file.text()
    soils = [file.row(OF_SOIL) for _ in range(materials)]
    found["solutes"] = []
    for _ in range(found["NS"]):
        diffusion = file.headed("DifW DifG")
        file.text()
        found["solutes"].append([soil | diffusion | file.row(REACTIONS) for soil in soils])
    for count in range(found["NS"] if found["lTDep"] else 0):
        if not count:
            file.text()
        energies = file.headed("DifW DifG") | file.headed(REACTIONS)
        found["warms"] = found.get("warms") or any(energies.values())
    if found.get("lWatDep"):  # its tables are passed over, since such solutes are left out
        return found
    found |= file.headed(f"kTopCh# {numbered('cTop', found['NS'])} kBotCh# {numbered('cBot', found['NS'])}")
    if found["kTopCh"] == -2:
        file.headed("dSurf cAtm")
    return found | file.headed("tPulse")
