// The CPython extension: one Tracker in a Python object. compiled.py completes it, and base.py documents it.

#define PY_SSIZE_T_CLEAN
#include "values.h"

#include "bindings.h"
#include "kernel.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

typedef struct {
    PyObject_HEAD
    bool busy;                 // a batch is running without the GIL
    AttitudeTracker *tracker;  // within `storage`, as Python does not align objects that far
    char storage[sizeof(AttitudeTracker) + ALIGNMENT];
} Core;

static const Kernel *kernel = &portable_kernel;

static bool is_idle(const Core *self)
{
    if (self->busy)
        PyErr_SetString(PyExc_RuntimeError, "Another thread is running this filter. Give each its own.");
    return !self->busy;
}

static PyObject *core_new(PyTypeObject *type, PyObject *Py_UNUSED(arguments), PyObject *Py_UNUSED(keywords))
{
    Core *self = (Core *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->tracker = (AttitudeTracker *)(self->storage + -(uintptr_t)self->storage % ALIGNMENT);
    kernel->init(self->tracker);
    return (PyObject *)self;
}

// Samples

#define FAST_ARGUMENTS PyObject *const *arguments, Py_ssize_t positional, PyObject *keywords

typedef struct {
    const char *name;
    int size;
} Parameter;

static PyObject *keyword_argument(const char *name, FAST_ARGUMENTS)
{
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(keywords); i++) {
        if (PyUnicode_CompareWithASCIIString(PyTuple_GET_ITEM(keywords, i), name) == 0)
            return arguments[positional + i];
    }
    return PyErr_Format(PyExc_TypeError, "the argument '%s' is missing", name);
}

// Reads the numbers of all arguments into `out`, one after another. Only the last may be optional.
static inline bool read_arguments(const Core *self, const Parameter *parameters, int needed, int count,
                                  double *out, FAST_ARGUMENTS)
{
    Py_ssize_t given = positional + (keywords ? PyTuple_GET_SIZE(keywords) : 0);
    if (given < needed || given > count) {
        PyErr_Format(PyExc_TypeError, "%d arguments are needed and %d allowed, but %zd were given", needed,
                     count, given);
        return false;
    }
    for (int i = 0; i < given; out += parameters[i++].size) {
        const char *name = parameters[i].name;
        PyObject *value =
            i < positional ? arguments[i] : keyword_argument(name, arguments, positional, keywords);
        if (!value || !read_value(name, value, parameters[i].size, out)) return false;
    }
    return is_idle(self);
}

#define READ_ARGUMENTS(out, needed, ...)                                                                    \
    static const Parameter parameters[] = {__VA_ARGS__};                                                    \
    if (!read_arguments(self, parameters, needed, COUNT(parameters), out, arguments, positional, keywords)) \
        return NULL

static PyObject *update(Core *self, FAST_ARGUMENTS)
{
    double v[7];
    READ_ARGUMENTS(v, 3, {"dt", 1}, {"gyro", 3}, {"accel", 3});
    kernel->update(self->tracker, v[0], v[1], v[2], v[3], v[4], v[5], v[6]);
    Py_RETURN_NONE;
}

static PyObject *update_stamped(Core *self, FAST_ARGUMENTS)
{
    double v[8];
    READ_ARGUMENTS(v, 4, {"stamp_step", 1}, {"arrival_step", 1}, {"gyro", 3}, {"accel", 3});
    kernel->update_stamped(self->tracker, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
    Py_RETURN_NONE;
}

static PyObject *update_mag(Core *self, FAST_ARGUMENTS)
{
    double v[3];
    READ_ARGUMENTS(v, 1, {"mag", 3});
    kernel->update_mag(self->tracker, v[0], v[1], v[2]);
    Py_RETURN_NONE;
}

static PyObject *update_speed(Core *self, FAST_ARGUMENTS)
{
    double v[3] = {0};
    READ_ARGUMENTS(v, 2, {"forward", 1}, {"sigma", 1}, {"age", 1});
    kernel->update_speed(self->tracker, v[0], v[1], v[2]);
    Py_RETURN_NONE;
}

static PyObject *update_heading(Core *self, FAST_ARGUMENTS)
{
    double v[3] = {0};
    READ_ARGUMENTS(v, 2, {"yaw", 1}, {"sigma", 1}, {"age", 1});
    kernel->update_heading(self->tracker, v[0], v[1], v[2]);
    Py_RETURN_NONE;
}

static PyObject *update_yaw_rate(Core *self, FAST_ARGUMENTS)
{
    double v[3] = {0};
    READ_ARGUMENTS(v, 2, {"rate", 1}, {"sigma", 1}, {"age", 1});
    kernel->update_yaw_rate(self->tracker, v[0], v[1], v[2]);
    Py_RETURN_NONE;
}

static PyObject *update_velocity(Core *self, FAST_ARGUMENTS)
{
    double v[4] = {0};
    READ_ARGUMENTS(v, 2, {"velocity", 2}, {"sigma", 1}, {"age", 1});
    kernel->update_velocity(self->tracker, v[0], v[1], v[2], v[3]);
    Py_RETURN_NONE;
}

static PyObject *reset(Core *self, PyObject *Py_UNUSED(nothing))
{
    if (!is_idle(self)) return NULL;
    kernel->reset(self->tracker);
    Py_RETURN_NONE;
}

// Outputs

static PyObject *get_wxyz(Core *self, void *Py_UNUSED(closure))
{
    return is_idle(self) ? new_array(1, 4, self->tracker->filter.wxyz) : NULL;
}

static PyObject *get_dcm(Core *self, void *Py_UNUSED(closure))
{
    if (!is_idle(self)) return NULL;
    const double *q = self->tracker->filter.wxyz, w = q[0], x = q[1], y = q[2], z = q[3];
    const double dcm[] = {
        1 - 2 * (y * y + z * z), 2 * (x * y - w * z),     2 * (x * z + w * y),
        2 * (x * y + w * z),     1 - 2 * (x * x + z * z), 2 * (y * z - w * x),
        2 * (x * z - w * y),     2 * (y * z + w * x),     1 - 2 * (x * x + y * y),
    };
    return new_array(2, 3, dcm);
}

static PyObject *get_rpy(Core *self, void *Py_UNUSED(closure))
{
    if (!is_idle(self)) return NULL;
    double rpy[3];
    kernel->angles(self->tracker, rpy);
    return new_array(1, 3, rpy);
}

static PyObject *get_rate(Core *self, void *Py_UNUSED(closure))
{
    if (!is_idle(self)) return NULL;
    double rate[3];
    kernel->rate(self->tracker, rate);
    return new_array(1, 3, rate);
}

static PyObject *get_covariance(Core *self, void *Py_UNUSED(closure))
{
    return is_idle(self) ? new_array(2, 3, self->tracker->filter.attitude_covariance) : NULL;
}

static PyObject *get_gyro_bias(Core *self, void *Py_UNUSED(closure))
{
    return is_idle(self) ? new_array(1, 3, self->tracker->filter.gyro_bias) : NULL;
}

static PyObject *get_status(Core *self, void *Py_UNUSED(closure))
{
    return is_idle(self) ? PyLong_FromLong(self->tracker->status) : NULL;
}

static PyObject *outputs(Core *self, PyObject *Py_UNUSED(nothing))
{
    if (!is_idle(self)) return NULL;
    const double *q = self->tracker->filter.wxyz, *p = self->tracker->filter.attitude_covariance;
    return Py_BuildValue("dddddddddddddi", q[0], q[1], q[2], q[3], p[0], p[1], p[2], p[3], p[4], p[5], p[6],
                         p[7], p[8], (int)self->tracker->status);
}

// Batches. base.py has checked the inputs and made the outputs, and its caller's frame keeps them alive.

static void *data_of(PyObject *array)
{
    return ((ArrayHead *)array)->data;
}

static PyObject *run_rows(Core *self, PyObject *arguments)
{
    Batch batch = {0};
    PyObject *inputs, *wxyz, *covariance, *gyro_bias, *status, *trace, *rows, *records;
    if (!PyArg_ParseTuple(arguments, "nO!(O!O!O!O!)O", &batch.row, &PyTuple_Type, &inputs, ndarray, &wxyz,
                          ndarray, &covariance, ndarray, &gyro_bias, ndarray, &status, &trace) ||
        !is_idle(self)) {
        return NULL;
    }
    for (int i = 0; i < COLUMNS; i++) {
        PyObject *column = PyTuple_GetItem(inputs, i);
        if (!column) return NULL;
        if (column == Py_None) continue;
        const ArrayHead *array = (const ArrayHead *)column;
        batch.inputs[i] = (Column){array->data, array->strides[0], array->strides[array->dimensions - 1]};
    }
    batch.rows = ((ArrayHead *)status)->shape[0];
    batch.wxyz = data_of(wxyz);
    batch.covariance = data_of(covariance);
    batch.gyro_bias = data_of(gyro_bias);
    batch.status = data_of(status);
    if (trace != Py_None) {
        if (!PyArg_ParseTuple(trace, "O!O!", ndarray, &rows, ndarray, &records)) return NULL;
        batch.trace_capacity = ((ArrayHead *)rows)->shape[0];
        batch.trace_rows = data_of(rows);
        batch.trace_records = data_of(records);
    }

    self->busy = true;
    Py_BEGIN_ALLOW_THREADS
    kernel->run(self->tracker, &batch);
    Py_END_ALLOW_THREADS
    self->busy = false;
    return Py_BuildValue("nn", (Py_ssize_t)batch.row, (Py_ssize_t)batch.trace_size);
}

// Any field and any method, for compiled.py

static PyObject *memory(Core *self, PyObject *Py_UNUSED(nothing))
{
    if (!is_idle(self)) return NULL;
    return PyMemoryView_FromMemory((char *)self->tracker, sizeof *self->tracker, PyBUF_WRITE);
}

static PyObject *invoke(Core *self, PyObject *arguments)
{
    int method;
    PyObject *values;
    if (!PyArg_ParseTuple(arguments, "iO!", &method, ndarray, &values) || !is_idle(self)) return NULL;
    return PyFloat_FromDouble(kernel->call(self->tracker, method, data_of(values)));
}

// Two dicts by path: each field's struct code, offset and length (0 for a scalar), and each method's number,
// count of arguments and struct code of its result.
static PyObject *describe(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
#define FIELD(path, member, code, length) , path, code, (int)offsetof(AttitudeTracker, member), length
#define METHOD(path, number, count, code) , path, number, count, code
#define FIELD_FORMAT(...) "s(sii)"
#define METHOD_FORMAT(...) "s(iis)"
    return Py_BuildValue("{" FIELDS(FIELD_FORMAT) "}{" METHODS(METHOD_FORMAT) "}"
                         FIELDS(FIELD) METHODS(METHOD));
}

static PyObject *connect_module(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *capsule, *dtype, *arguments_module;
    if (!PyArg_ParseTuple(arguments, "OOO", &capsule, &dtype, &arguments_module)) return NULL;
    if (!connect_numpy(capsule, dtype, arguments_module)) return NULL;
    Py_RETURN_NONE;
}

// Takes the fastest kernel that the processor can run, or with False the portable one. Returns its name.
static PyObject *choose_kernel(PyObject *Py_UNUSED(module), PyObject *fastest)
{
    kernel = &portable_kernel;
#if HAS_AVX2_KERNEL
    if (fastest == Py_True && __builtin_cpu_supports("avx2")) kernel = &avx2_kernel;
#else
    (void)fastest;
#endif
    return PyUnicode_FromString(kernel->name);
}

#define SAMPLE_METHOD(name, parameters)                                       \
    {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL | METH_KEYWORDS, \
     #name "($self, /, " parameters ")\n--\n\n"}

static PyMethodDef core_methods[] = {
    SAMPLE_METHOD(update, "dt, gyro, accel"),
    SAMPLE_METHOD(update_stamped, "stamp_step, arrival_step, gyro, accel"),
    SAMPLE_METHOD(update_mag, "mag"),
    SAMPLE_METHOD(update_speed, "forward, sigma, age=0.0"),
    SAMPLE_METHOD(update_heading, "yaw, sigma, age=0.0"),
    SAMPLE_METHOD(update_yaw_rate, "rate, sigma, age=0.0"),
    SAMPLE_METHOD(update_velocity, "velocity, sigma, age=0.0"),
    {"reset", (PyCFunction)reset, METH_NOARGS, "reset($self, /)\n--\n\n"},
    {"_outputs", (PyCFunction)outputs, METH_NOARGS, NULL},
    {"_run_rows", (PyCFunction)run_rows, METH_VARARGS, NULL},
    {"_memory", (PyCFunction)memory, METH_NOARGS, NULL},
    {"_invoke", (PyCFunction)invoke, METH_VARARGS, NULL},
    {0},
};

static PyGetSetDef core_properties[] = {
    {.name = "wxyz", .get = (getter)get_wxyz},
    {.name = "dcm", .get = (getter)get_dcm},
    {.name = "rpy", .get = (getter)get_rpy},
    {.name = "rate", .get = (getter)get_rate},
    {.name = "covariance", .get = (getter)get_covariance},
    {.name = "gyro_bias", .get = (getter)get_gyro_bias},
    {.name = "status", .get = (getter)get_status},
    {0},
};

static PyTypeObject core_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "attitude_ros.native._engine.Core",
    .tp_basicsize = sizeof(Core),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = core_new,
    .tp_methods = core_methods,
    .tp_getset = core_properties,
};

static PyMethodDef module_functions[] = {
    {"connect", connect_module, METH_VARARGS, NULL},
    {"choose_kernel", choose_kernel, METH_O, NULL},
    {"describe", describe, METH_NOARGS, NULL},
    {0},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_engine", .m_size = -1,
                                 .m_methods = module_functions};

PyMODINIT_FUNC PyInit__engine(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module &&
        (PyModule_AddType(module, &core_type) < 0 || PyModule_AddStringMacro(module, FINGERPRINT) < 0)) {
        Py_CLEAR(module);
    }
    return module;
}
