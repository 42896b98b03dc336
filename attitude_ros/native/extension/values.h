// Numbers from Python objects, and arrays for Python, at a few nanoseconds each.
//
// The build must need nothing but a C compiler, so numpy's headers are not used. The little that is needed
// of numpy's binary interface is declared here, and is the same in every numpy 1.x and 2.x.

#ifndef VALUES_H
#define VALUES_H

#include <Python.h>
#include <stdbool.h>

typedef struct {
    PyObject_HEAD
    PyTypeObject *scalar_type;
    char kind, code, byte_order;
} DtypeHead;

typedef struct {
    PyObject_HEAD
    char *data;
    int dimensions;
    Py_ssize_t *shape, *strides;
    PyObject *base;
    DtypeHead *dtype;
} ArrayHead;

// Positions in numpy's table of C functions.
enum { NUMPY_ABI_VERSION = 0, NUMPY_ARRAY_TYPE = 2, NUMPY_NEW_FROM_DESCR = 94 };
enum { NEWEST_KNOWN_ABI = 2 };

static PyTypeObject *ndarray;
static PyObject *(*new_from_descr)(PyTypeObject *, PyObject *, int, const Py_ssize_t *, const Py_ssize_t *,
                                   void *, int, PyObject *);
static PyObject *float64;
static PyObject *checks;  // arguments.py: it converts whatever is unusual, and words the errors

static bool connect_numpy(PyObject *capsule, PyObject *dtype, PyObject *arguments_module)
{
    void **table = PyCapsule_GetPointer(capsule, NULL);
    if (!table) return false;
    if (((unsigned (*)(void))table[NUMPY_ABI_VERSION])() >> 24 > NEWEST_KNOWN_ABI) {
        PyErr_SetString(PyExc_ImportError, "this numpy is newer than any that it knows");
        return false;
    }
    ndarray = table[NUMPY_ARRAY_TYPE];
    new_from_descr = table[NUMPY_NEW_FROM_DESCR];
    Py_XSETREF(float64, Py_NewRef(dtype));
    Py_XSETREF(checks, Py_NewRef(arguments_module));
    return true;
}

// A new array of `length` values, or of `length` rows of `length` values.
static PyObject *new_array(int dimensions, Py_ssize_t length, const double *values)
{
    Py_ssize_t shape[] = {length, length};
    PyObject *array = new_from_descr(ndarray, Py_NewRef(float64), dimensions, shape, NULL, NULL, 0, NULL);
    if (array)
        memcpy(((ArrayHead *)array)->data, values, sizeof(double) * length * (dimensions == 2 ? length : 1));
    return array;
}

static inline bool read_plain_scalar(PyObject *value, double *out)
{
    if (PyFloat_Check(value)) {
        *out = PyFloat_AS_DOUBLE(value);
        return true;
    }
    if (!PyLong_CheckExact(value)) return false;
    int overflow;
    *out = (double)PyLong_AsLongAndOverflow(value, &overflow);
    return !overflow;
}

static inline bool read_plain_vector(PyObject *value, double out[3])
{
    if (Py_IS_TYPE(value, ndarray)) {
        const ArrayHead *array = (const ArrayHead *)value;
        char code = array->dtype->code;
        if (array->dimensions != 1 || array->shape[0] != 3) return false;
        if (array->dtype->byte_order != '=' || (code != 'd' && code != 'f')) return false;
        for (int i = 0; i < 3; i++) {
            const char *element = array->data + i * array->strides[0];  // perhaps not aligned
            if (code == 'd') {
                memcpy(&out[i], element, sizeof(double));
            } else {
                float single;
                memcpy(&single, element, sizeof single);
                out[i] = single;
            }
        }
        return true;
    }
    if (!(PyTuple_Check(value) || PyList_Check(value)) || PySequence_Fast_GET_SIZE(value) != 3) return false;
    PyObject **items = PySequence_Fast_ITEMS(value);
    return read_plain_scalar(items[0], &out[0]) && read_plain_scalar(items[1], &out[1]) &&
           read_plain_scalar(items[2], &out[2]);
}

static inline bool read_plain_level_vector(PyObject *value, double out[2])
{
    if (!(PyTuple_Check(value) || PyList_Check(value)) || PySequence_Fast_GET_SIZE(value) != 2) return false;
    PyObject **items = PySequence_Fast_ITEMS(value);
    return read_plain_scalar(items[0], &out[0]) && read_plain_scalar(items[1], &out[1]);
}

static inline bool read_plain(PyObject *value, int size, double *out)
{
    if (size == 1) return read_plain_scalar(value, out);
    return size == 2 ? read_plain_level_vector(value, out) : read_plain_vector(value, out);
}

// Reads one number, east and north, or three numbers. Returns false with an exception set.
static inline bool read_value(const char *name, PyObject *value, int size, double *out)
{
    if (read_plain(value, size, out)) return true;
    const char *check = size == 1 ? "scalar" : size == 2 ? "level_vector" : "vector";
    PyObject *plain = PyObject_CallMethod(checks, check, "sO", name, value);
    if (!plain) return false;
    bool read = read_plain(plain, size, out);
    Py_DECREF(plain);
    return read;
}

#endif
