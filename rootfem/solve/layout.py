"""How the unknowns of several coupled blocks are numbered and spread over the ranks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx.common import IndexMap
from petsc4py import PETSc

from rootfem.geometry.domain import gather_by_id
from rootfem.solve.native.library import Struct, hook_error
from rootfem.tabular import Array


@dataclass(frozen=True)
class Block:
    """A set of unknowns. `ids` numbers this rank's own ones in a way that ignores the partition."""

    index_map: Any
    ids: Array

    @classmethod
    def shared(cls, comm: Any, count: int) -> "Block":
        """Unknowns that rank 0 owns and every rank sees."""
        if comm.rank == 0:
            return cls(
                IndexMap(comm, count, np.empty(0, np.int64), np.empty(0, np.int32), 1), np.arange(count)
            )
        return cls(IndexMap(comm, 0, np.arange(count), np.zeros(count, np.int32), 1), np.arange(0))

    @classmethod
    def dealt(cls, comm: Any, owners: Array) -> tuple["Block", Array]:
        """Unknowns that every rank sees, with these `owners`; and each one's place in the local numbers."""
        numbers = np.argsort(np.argsort(owners, kind="stable"))
        own, others = np.flatnonzero(owners == comm.rank), np.flatnonzero(owners != comm.rank)
        index_map = IndexMap(comm, len(own), numbers[others], owners[others].astype(np.int32), 1)
        return cls(index_map, own), np.argsort(np.r_[own, others])

    @classmethod
    def private(cls, comm: Any, ids: Array) -> "Block":
        """Unknowns that only their own rank sees."""
        return cls(IndexMap(comm, len(ids)), ids)


class Layout:
    """A rank's unknowns: the `owned` ones of all blocks, then their ghosts.

    `index[name]` maps a block's own local numbering into this one.
    """

    def __init__(self, comm: Any, blocks: Mapping[str, Block]) -> None:
        self.comm, self.blocks = comm, dict(blocks)
        maps = [block.index_map for block in blocks.values()]
        counts = np.array(comm.allgather([m.size_local for m in maps]))  # by rank and block
        in_system = (np.cumsum(counts) - counts.ravel()).reshape(counts.shape)
        in_block = np.cumsum(counts, axis=0) - counts
        self.owned, self.total = int(counts[comm.rank].sum()), int(counts.sum())
        self.size = self.owned
        self.index: dict[str, Array] = {}
        ghosts = []
        for b, (name, m) in enumerate(zip(blocks, maps, strict=True)):
            start = in_system[comm.rank, b] - in_system[comm.rank, 0]
            self.index[name] = np.r_[start + np.arange(m.size_local), self.size + np.arange(m.num_ghosts)]
            self.size += m.num_ghosts
            ghosts.append(m.ghosts - in_block[m.owners, b] + in_system[m.owners, b])
        own = in_system[comm.rank, 0] + np.arange(self.owned)
        self.global_index = np.concatenate([own, *ghosts]).astype(PETSc.IntType)
        self._buffer = np.zeros(self.size)
        self.struct = Struct("Layout", owned=self.owned, size=self.size, rank=comm.rank)
        if comm.size > 1:
            self.struct.set(
                spread=lambda local: np.copyto(local, self.spread(local[: self.owned])),
                collect=lambda local: np.copyto(local[: self.owned], self.collect(local)),
                sum=lambda values: comm.Allreduce(MPI.IN_PLACE, values),
                largest=lambda values: comm.Allreduce(MPI.IN_PLACE, values, MPI.MAX),
            )
            sizes = (self.owned, self.total)
            self._vector = PETSc.Vec().createGhostWithArray(
                self.global_index[self.owned :], self._buffer, sizes, comm=comm
            )

    def check(self) -> None:
        """Raise any exception that Python met while C had called it."""
        if self.struct.c.failed:
            self.struct.c.failed = False
            raise hook_error()

    def own(self, name: str) -> Array:
        """The unknowns of a block that this rank owns."""
        return self.index[name][: self.blocks[name].index_map.size_local]

    def spread(self, owned: Array) -> Array:
        """A copy of the owned values, followed by those of the ghosts."""
        if self.comm.size == 1:
            return owned.copy()
        self._buffer[: self.owned] = owned
        self._vector.ghostUpdate(PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        return self._buffer.copy()

    def collect(self, local: Array) -> Array:
        """The owned values, plus what other ranks hold for them as ghosts."""
        if self.comm.size == 1:
            return local
        self._buffer[:] = local
        self._vector.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        return self._buffer[: self.owned].copy()

    def share_greatest(self, local: Array) -> None:
        """Raise each value, owned or ghost, to the greatest that any rank holds for it."""
        self._buffer[:] = local
        self._vector.ghostUpdate(PETSc.InsertMode.MAX_VALUES, PETSc.ScatterMode.REVERSE)
        self._vector.ghostUpdate(PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        local[:] = self._buffer

    def sum(self, values: Any) -> Any:
        """The sum over the ranks of a short list or array of floats."""
        if self.comm.size > 1:
            values = np.array(values, dtype=float)
            self.comm.Allreduce(MPI.IN_PLACE, values)
        return values

    def largest(self, value: float) -> float:
        return self.comm.allreduce(float(value), MPI.MAX) if self.comm.size > 1 else float(value)

    def export(self, owned: Array) -> Array:
        """All ranks' values in one array, the same on every rank and for any number of ranks."""
        parts = [gather_by_id(self.comm, b.ids, owned[self.own(name)]) for name, b in self.blocks.items()]
        return self.comm.bcast(np.concatenate(parts))

    def restore(self, exported: Array) -> Array:
        """The inverse of `export`."""
        owned, start = np.empty(self.owned), 0
        for name, block in self.blocks.items():
            ids = np.sort(np.concatenate(self.comm.allgather(block.ids)))
            owned[self.own(name)] = exported[start + np.searchsorted(ids, block.ids)]
            start += len(ids)
        return owned
