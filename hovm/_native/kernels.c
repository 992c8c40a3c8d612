/* Makes the kernels of one precision and instruction set a module, which holds their table. */
#include <Python.h>

#if defined FIXED
#include "fixed/fixed.h"
static const FixedKernels table = {
    find_fixed_cells, place_rows, lay_rows, fixed_field, fixed_advance, sum_fixed_headings,
};
#elif defined MIXED
#include "kernels.h"
static const Kernels table = {prepare, align};
#else
#include "kernels.h"
static const Kernels table = {
    prepare,       align,         find_cells,      find_cells_in_space,
    list_in_cells, list_in_tree,  list_in_voronoi, find_separations,
    hide_unseen,   choose_others, find_harmonics,  field_of_block,
    begin_call,    first_unsound, advance,         sum_headings,
};
#endif

/* setup.py defines MODULE_INIT as PyInit_ and the module's name. */
PyMODINIT_FUNC MODULE_INIT(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "kernels", NULL, -1};
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddObject(module, "table", PyLong_FromVoidPtr((void *)&table)))
        Py_CLEAR(module);
    return module;
}
