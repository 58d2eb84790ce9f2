from ..blocks.block cimport Part
from .spin_block cimport Ladders
from ..blocks.quadrature cimport Accuracy
from ..._base.workspace cimport Workspace, count


cdef count product_rows(
    Workspace *space, const Ladders *pairs, double log_top, Part part, double tolerance
) except -1 nogil
cdef double product_entropy(
    Workspace *space, const Ladders *pairs, double log_top, Part part, Accuracy accuracy
) except? -1 nogil
