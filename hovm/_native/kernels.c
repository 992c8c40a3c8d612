/* Makes the kernels of one precision and instruction set a module, which holds their table. */
#include <Python.h>

#if defined FIXED
#include "fixed/fixed.h"
static const FixedKernels table = {
    .find_cells = find_fixed_cells,
    .place_rows = place_rows,
    .lay_rows = lay_rows,
    .field = fixed_field,
    .advance = fixed_advance,
    .sum_headings = sum_fixed_headings,
};
#elif defined MIXED
#include "kernels.h"
static const Kernels table = {
    .prepare = prepare,
    .align = align,
};
#else
#include "kernels.h"
static const Kernels table = {
    .prepare = prepare,
    .align = align,
    .find_cells = find_cells,
    .find_cells_in_space = find_cells_in_space,
    .begin_tree = begin_tree,
    .divide_branch = divide_branch,
    .build_branch = build_branch,
    .enclose_branch = enclose_branch,
    .list_in_cells = list_in_cells,
    .list_topological = list_topological,
    .find_separations = find_separations,
    .hide_unseen = hide_unseen,
    .choose_others = choose_others,
    .find_harmonics = find_harmonics,
    .field_of_block = field_of_block,
    .begin_call = begin_call,
    .first_invalid_lane = first_invalid_lane,
    .advance = advance,
    .sum_headings = sum_headings,
};
#endif

/* setup.py defines MODULE_INIT as PyInit_ and the module's name. */
PyMODINIT_FUNC MODULE_INIT(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "kernels", NULL, -1};
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddObject(module, "table", PyLong_FromVoidPtr((void *)&table))) {
        Py_CLEAR(module);
    }
    return module;
}
