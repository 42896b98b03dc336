// What the module needs of MicroPython's native interface, so that it builds without MicroPython's source.
// The interface is fixed for each version of the .mpy format. This is 6.3, from MicroPython 1.23 on.

#ifndef MICROPYTHON_H
#define MICROPYTHON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef const void *Object;

typedef struct {
    void *bytes;
    size_t size;
    int typecode;
} Buffer;

// The start of the function object that an import calls.
typedef struct {
    Object type;
    const struct {
        Object type;
        Object globals;
    } *module;
} Importer;

typedef struct {
    Object type;
    uint32_t signature;
    Object (*call)(size_t count, const Object *arguments);
} Function;

#define TAKES_ARGUMENTS(count) ((count) << 17 | (count) << 1)  // at least, and at most

enum { AS_BOOL = 1, AS_INT = 2 };
enum { BUFFER_READ = 1, BUFFER_WRITE = 2, BUFFER_OR_RAISE = 4 };

// MicroPython's table of functions. None of those used here takes or returns a float, as ports of one
// architecture differ in the registers that they pass floats in.
typedef struct {
    Object none;
    Object unused_1[2];
    intptr_t (*from_object)(Object object, int as);
    Object (*to_object)(intptr_t value, int as);
    Object unused_5[20];
    Object (*dict_store)(Object dict, Object key, Object value);
    Object unused_26[29];
    void (*raise)(Object type, const char *message);
    Object unused_56;
    Object (*new_str)(const char *text, size_t length);
    Object unused_58[7];
    bool (*get_buffer)(Object object, Buffer *buffer, unsigned flags);
    Object unused_66[5];
    void (*set_element)(char typecode, void *array, size_t index, Object value);
    Object unused_72[10];
    Object exception_type;
} Runtime;

// The loader fills these in. Their addresses may only be used to initialise data.
extern const Runtime micropython_runtime;
extern const char micropython_function_type;

#endif
