// A module of firmware/modules: the translated core as functions of a bytearray, which native_engine.py wraps.
// That file and engine.py say what each function does. None of them allocates.

#include "maths.h"
#include "micropython.h"

// GCC takes an operation on floats for one instruction. Where it is a call, these are too long to inline.
#ifndef __ARM_FP
#pragma GCC diagnostic ignored "-Wattributes"
__attribute__((noinline)) static float real_min(float, float), real_max(float, float),
    attitude_clamp(float, float), attitude_follow(float, float, float, float), attitude_pace(float, float),
    attitude_probability(float);
#endif

#define ATTITUDE_API static inline
#include "attitude_filter.c"

enum { GYRO, ACCEL, MAG, SENSORS };
enum { AXES = 3 * SENSORS, COUNTS_SIZE = AXES * sizeof(int16_t) };

typedef struct {
    AttitudeTracker tracker;
    float scales[SENSORS];
} Engine;

typedef struct {
    const char *path;
    uint16_t offset;
    uint8_t count;
    bool is_flag;  // or else it is `count` floats
} Field;

// One axis in a plan of counts.py.
typedef struct {
    uint16_t place, high, low;
    int16_t gain;
} Word;

// What filter.py keeps of a user's driver.
typedef struct {
    float values[AXES], mag_fresh, places[AXES], units[AXES];
} Readings;

// Those that the firmware puts and gets. A list of all would take a tenth of a small board's memory.
#define FLAG(path) {#path, offsetof(AttitudeTracker, path), 1, true}
#define FLOATS(path) {#path, offsetof(AttitudeTracker, path), sizeof((AttitudeTracker){0}.path) / sizeof(float), false}
static const Field fields[] = {
    FLOATS(filter.wxyz), FLOATS(filter.attitude_covariance), FLOATS(filter.gyro_bias),
    FLOATS(filter.accel_bias), FLOATS(filter.hard_iron), FLOATS(filter.initial_yaw), FLOATS(filter.gyro_range),
    FLAG(filter.wheeled), FLAG(filter.bias_known),
    FLOATS(intake.gyro.offset), FLOATS(intake.accel.offset), FLOATS(intake.mag.offset),
    FLOATS(intake.gyro.matrix), FLOATS(intake.accel.matrix), FLOATS(intake.mag.matrix),
};

// Volatile, so that the address stays one word of data for the loader to fill in.
static const Runtime *const volatile mp = &micropython_runtime;

static void too_small(void)
{
    mp->raise(mp->exception_type, "buffer too small");
}

static void *bytes_of(Object object, size_t size, unsigned access)
{
    Buffer buffer;
    mp->get_buffer(object, &buffer, access | BUFFER_OR_RAISE);
    if (buffer.size < size) too_small();
    return buffer.bytes;
}

static Engine *engine_of(Object state)
{
    return bytes_of(state, sizeof(Engine), BUFFER_WRITE);
}

static float float_of(Object number)
{
    float value;
    mp->set_element('f', &value, 0, number);
    return value;
}

// The nearest whole number within ±limit.
static int32_t nearest(float value, int32_t limit)
{
    if (!(fabsf(value) < limit)) return value < 0 ? -limit : limit;
    return (int32_t)(value + __builtin_copysignf(0.5f, value));
}

// Byte by byte, because a frame's numbers are not aligned. Every target is little-endian, as the wire is.
static uint8_t *append(uint8_t *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++) *to++ = ((const uint8_t *)from)[i];
    return to;
}

static const Field *find_field(Object path)
{
    Buffer name;
    mp->get_buffer(path, &name, BUFFER_READ | BUFFER_OR_RAISE);
    for (const Field *field = fields; field < fields + sizeof fields / sizeof *fields; field++) {
        size_t same = 0;
        while (same < name.size && field->path[same] && field->path[same] == ((char *)name.bytes)[same]) same++;
        if (same == name.size && !field->path[same]) return field;
    }
    return NULL;
}

#define SIGNATURE(name) static Object name(__attribute__((unused)) size_t count, const Object *arguments)
#define FUNCTION(name) \
    SIGNATURE(name##_body); \
    SIGNATURE(name) { return call_with_maths(count, arguments, name##_body); } \
    SIGNATURE(name##_body)

// (state), which must be all zeros
FUNCTION(init)
{
    attitude_tracker_init(&engine_of(arguments[0])->tracker);
    return mp->none;
}

// (state)
FUNCTION(reset)
{
    attitude_tracker_reset(&engine_of(arguments[0])->tracker);
    return mp->none;
}

// (state, gyro, accel, mag)
FUNCTION(set_scales)
{
    for (int i = 0; i < SENSORS; i++) engine_of(arguments[0])->scales[i] = float_of(arguments[1 + i]);
    return mp->none;
}

// (state, radians)
FUNCTION(set_declination)
{
    attitude_filter_set_declination(&engine_of(arguments[0])->tracker.filter, float_of(arguments[1]));
    return mp->none;
}

// (state, radians)
FUNCTION(set_yaw)
{
    attitude_filter_set_yaw(&engine_of(arguments[0])->tracker.filter, float_of(arguments[1]));
    return mp->none;
}

// (state, seconds)
FUNCTION(skip)
{
    attitude_filter_skip(&engine_of(arguments[0])->tracker.filter, float_of(arguments[1]));
    return mp->none;
}

// (state, path, values) -> whether the path exists
FUNCTION(put)
{
    const Field *field = find_field(arguments[1]);
    if (field) {
        void *place = (char *)&engine_of(arguments[0])->tracker + field->offset;
        const float *values = bytes_of(arguments[2], field->count * sizeof(float), BUFFER_READ);
        if (field->is_flag) *(bool *)place = values[0] != 0.0f;
        else append(place, values, field->count * sizeof(float));
    }
    return mp->to_object(field != NULL, AS_BOOL);
}

// (state, path, out, at) -> whether the path exists
FUNCTION(get)
{
    const Field *field = find_field(arguments[1]);
    if (field) {
        const void *place = (char *)&engine_of(arguments[0])->tracker + field->offset;
        size_t at = (uint16_t)mp->from_object(arguments[3], AS_INT), size = field->count * sizeof(float);
        uint8_t *out = bytes_of(arguments[2], at + size, BUFFER_WRITE);
        float flag = field->is_flag && *(const bool *)place;
        append(out + at, field->is_flag ? &flag : place, size);
    }
    return mp->to_object(field != NULL, AS_BOOL);
}

// Six numbers in SI units, or nine with a magnetometer's. Returns the status.
static Object take(AttitudeTracker *tracker, const float *v, int axes, Object step_us)
{
    float dt = mp->from_object(step_us, AS_INT) * 1e-6f;
    attitude_tracker_update(tracker, dt, v[0], v[1], v[2], v[3], v[4], v[5]);
    if (axes == AXES) attitude_tracker_update_mag(tracker, v[6], v[7], v[8]);
    return mp->to_object(tracker->status, AS_INT);
}

static float scale_of(const Engine *engine, int axis)
{
    return engine->scales[(axis >= 3) + (axis >= 6)];
}

// (state, counts, step_us, mag_fresh) -> status
FUNCTION(update)
{
    Engine *engine = engine_of(arguments[0]);
    const int16_t *counts = bytes_of(arguments[1], COUNTS_SIZE, BUFFER_READ);
    float values[AXES];
    int axes = mp->from_object(arguments[3], AS_BOOL) ? AXES : AXES - 3;
    for (int i = 0; i < axes; i++) values[i] = counts[i] * scale_of(engine, i);
    return take(&engine->tracker, values, axes, arguments[2]);
}

// (state, readings, counts, step_us) -> status
FUNCTION(feed)
{
    Engine *engine = engine_of(arguments[0]);
    const Readings *readings = bytes_of(arguments[1], sizeof(Readings), BUFFER_READ);
    int16_t *counts = bytes_of(arguments[2], COUNTS_SIZE, BUFFER_WRITE);
    float values[AXES];
    int axes = readings->mag_fresh != 0.0f ? AXES : AXES - 3;
    for (int i = 0; i < axes; i++) {
        uint32_t place = (int32_t)readings->places[i];
        if (place >= AXES) too_small();
        values[i] = readings->values[place] * readings->units[i];
        // For a reading that is not finite, the stream repeats the last one.
        if (fabsf(values[i]) < 1e30f) counts[i] = nearest(values[i] / scale_of(engine, i), INT16_MAX);
    }
    return take(&engine->tracker, values, axes, arguments[3]);
}

// (state, value, unit, sigma)
FUNCTION(update_speed)
{
    float speed = float_of(arguments[1]) * float_of(arguments[2]);
    attitude_tracker_update_speed(&engine_of(arguments[0])->tracker, speed, float_of(arguments[3]));
    return mp->none;
}

// (state, value, unit, sigma)
FUNCTION(update_yaw_rate)
{
    float rate = float_of(arguments[1]) * float_of(arguments[2]);
    attitude_tracker_update_yaw_rate(&engine_of(arguments[0])->tracker, rate, float_of(arguments[3]), 0.0f);
    return mp->none;
}

// (state, both)
FUNCTION(restore_biases)
{
    const float *v = bytes_of(arguments[1], 6 * sizeof(float), BUFFER_READ);
    attitude_filter_restore_biases(&engine_of(arguments[0])->tracker.filter, v[0], v[1], v[2], v[3], v[4], v[5]);
    return mp->none;
}

// (state, iron)
FUNCTION(restore_iron)
{
    const float *v = bytes_of(arguments[1], 3 * sizeof(float), BUFFER_READ);
    attitude_filter_restore_iron(&engine_of(arguments[0])->tracker.filter, v[0], v[1], v[2]);
    return mp->none;
}

// (state, out)
FUNCTION(read)
{
    AttitudeFilter *filter = &engine_of(arguments[0])->tracker.filter;
    Buffer out;
    mp->get_buffer(arguments[1], &out, BUFFER_WRITE | BUFFER_OR_RAISE);
    if ((out.typecode != 'f' && out.typecode != 'i') || out.size < 6 * sizeof(float)) {
        mp->raise(mp->exception_type, "the state is an array of six, of type 'i' or 'f'");
    }
    float values[6] = {attitude_filter_roll(filter), attitude_filter_pitch(filter), attitude_filter_yaw(filter)};
    for (int i = 0; i < 6; i++) {
        if (i >= 3) values[i] = attitude_filter_rate(filter, i - 3);
        if (out.typecode == 'f') ((float *)out.bytes)[i] = values[i];
        else ((int32_t *)out.bytes)[i] = nearest(1000 * values[i], 1 << 29);
    }
    return mp->none;
}

// (state, frame, counts)
FUNCTION(write_sample)
{
    const AttitudeTracker *tracker = &engine_of(arguments[0])->tracker;
    uint8_t *to = (uint8_t *)bytes_of(arguments[1], FRAME_SIZE, BUFFER_WRITE) + PAYLOAD_AT;
    to = append(to, bytes_of(arguments[2], COUNTS_SIZE, BUFFER_READ), COUNTS_SIZE);
    to = append(to, tracker->filter.wxyz, sizeof tracker->filter.wxyz);
    for (int axis = 0; axis < 3; axis++) {
        to = append(to, &tracker->filter.attitude_covariance[4 * axis], sizeof(float));
    }
    append(to, &tracker->status, sizeof tracker->status);
    return mp->none;
}

// (record, plan, counts) -> the flags of the sensors that are saturated
FUNCTION(unpack)
{
    Buffer record, plan;
    mp->get_buffer(arguments[0], &record, BUFFER_READ | BUFFER_OR_RAISE);
    mp->get_buffer(arguments[1], &plan, BUFFER_READ | BUFFER_OR_RAISE);
    int16_t *counts = bytes_of(arguments[2], COUNTS_SIZE, BUFFER_WRITE);
    const uint8_t *bytes = record.bytes;
    int flags = 0;
    const Word *word = plan.bytes;
    for (size_t left = plan.size; left >= sizeof(Word); left -= sizeof(Word), word++) {
        if (word->place >= AXES || word->high >= record.size || word->low >= record.size) too_small();
        int32_t value = ((int16_t)(bytes[word->high] << 8 | bytes[word->low]) * word->gain + 128) >> 8;
        if (value <= -SATURATION || value >= SATURATION) {
            flags |= GYRO_SATURATED << ((word->place >= 3) + (word->place >= 6));
            value = value > INT16_MAX ? INT16_MAX : value < -INT16_MAX ? -INT16_MAX : value;
        }
        counts[word->place] = value;
    }
    return mp->to_object(flags, AS_INT);
}

// zlib's CRC-32, four bits at a time.
#define CRC_BIT(x) ((x) >> 1 ^ ((x) & 1 ? 0xEDB88320u : 0))
#define CRC_NIBBLE(x) CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT(x##u))))
static const uint32_t crc_table[16] = {
    CRC_NIBBLE(0), CRC_NIBBLE(1), CRC_NIBBLE(2), CRC_NIBBLE(3), CRC_NIBBLE(4), CRC_NIBBLE(5),
    CRC_NIBBLE(6), CRC_NIBBLE(7), CRC_NIBBLE(8), CRC_NIBBLE(9), CRC_NIBBLE(10), CRC_NIBBLE(11),
    CRC_NIBBLE(12), CRC_NIBBLE(13), CRC_NIBBLE(14), CRC_NIBBLE(15),
};

// (frame, kind, flags, sequence, time_us)
FUNCTION(seal)
{
    uint8_t *frame = bytes_of(arguments[0], FRAME_SIZE, BUFFER_WRITE);
    frame[0] = SYNC;
    frame[1] = VERSION;
    frame[2] = mp->from_object(arguments[1], AS_INT);
    frame[3] = mp->from_object(arguments[2], AS_INT);
    uint16_t sequence = mp->from_object(arguments[3], AS_INT);
    uint32_t time_us = mp->from_object(arguments[4], AS_INT), crc = ~0u;
    append(append(frame + 4, &sequence, sizeof sequence), &time_us, sizeof time_us);
    for (int i = 0; i < CRC_AT; i++) {
        crc ^= frame[i];
        crc = crc >> 4 ^ crc_table[crc & 15];
        crc = crc >> 4 ^ crc_table[crc & 15];
    }
    crc = ~crc;
    append(frame + CRC_AT, &crc, sizeof crc);
    return mp->none;
}

#define NAME(name) #name, sizeof #name - 1
#define EXPORT(name, count) {{&micropython_function_type, TAKES_ARGUMENTS(count), name}, NAME(name)}
__attribute__((section(".exports"))) static const struct {
    Function function;
    const char *name;
    size_t length;
} exports[] = {
    EXPORT(init, 1), EXPORT(reset, 1), EXPORT(set_scales, 4), EXPORT(set_declination, 2), EXPORT(set_yaw, 2),
    EXPORT(skip, 2), EXPORT(put, 3), EXPORT(get, 4), EXPORT(update, 4), EXPORT(write_sample, 3),
    EXPORT(unpack, 3), EXPORT(seal, 5), EXPORT(feed, 4), EXPORT(update_speed, 4), EXPORT(update_yaw_rate, 4),
    EXPORT(restore_biases, 2), EXPORT(restore_iron, 2), EXPORT(read, 2),
};

// An import runs the first instruction of the module, where the linker script puts this, or a jump to it.
#ifndef __XTENSA__
__attribute__((section(".entry")))
#endif
Object import_module(const Importer *importer)
{
    Object globals = importer->module->globals;
    prepare_maths();
    mp->dict_store(globals, mp->new_str(NAME(STATE_SIZE)), mp->to_object(sizeof(Engine), AS_INT));
    for (size_t i = 0; i < sizeof exports / sizeof *exports; i++) {
        mp->dict_store(globals, mp->new_str(exports[i].name, exports[i].length), &exports[i].function);
    }
    return mp->none;
}
