"""How a link's settings enter the kernels: by name, from one `Link` or from columns of them."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN

from .setting import LASER


cdef dict places():
    """Return each field's place. Cython gives the names, when it turns a struct into a dict."""
    cdef Settings numbered
    cdef size_t place
    for place in range(sizeof(Settings) // sizeof(double)):
        (<double *>&numbered)[place] = place
    return {name: int(value) for name, value in (<dict>numbered).items()}


cdef dict PLACES = places()


cdef Settings settings_of(link) except *:
    cdef Settings settings
    for name, place in PLACES.items():
        value = getattr(link, name)
        (<double *>&settings)[<Py_ssize_t>place] = NAN if value is None else value
    return settings


cdef class Rows:
    """Valid links, for one thread. A setting is an array with a value for each, or a number."""

    def __cinit__(self, source, columns):
        self.laser, self.arrays = source == LASER, []
        self.is_curve = True
        self.columns = <Column *>PyMem_Malloc(len(PLACES) * sizeof(Column))
        if not self.columns:
            raise MemoryError
        cdef const double[:] array
        cdef Py_ssize_t place
        for name, place in PLACES.items():
            if isinstance(columns[name], (int, float)):
                (<double *>&self.now)[place] = columns[name]
                continue
            array = columns[name]
            if array.shape[0] and array.strides[0] == 0:
                (<double *>&self.now)[place] = array[0]
            elif array.shape[0]:
                self.arrays.append(array)
                self.columns[self.n_columns] = Column(<char *>&array[0], array.strides[0], place)
                self.n_columns += 1
                self.is_curve &= name == "loss_db"

    def __dealloc__(self):
        PyMem_Free(self.columns)
