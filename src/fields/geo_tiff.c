/* The tags of GeoTIFF and of GDAL. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "fields/tags.h"

enum {
    PIXEL_SCALE = 33550,
    TIE_POINTS = 33922,
    TRANSFORMATION = 34264,
    GEO_KEYS = 34735,
    METADATA = 42112,
    NO_DATA = 42113
};

/* Returns how many values it has. libtiff does not know these tags by itself, but the program
 * around us may have taught it, with other kinds of count. */
static size_t read_tag(const ps_tiff *t, uint32_t tag, TIFFDataType type, const void *values)
{
    const TIFFField *field = t->call.TIFFFindField(t->file, tag, TIFF_ANY);
    uint32_t count = 0;
    uint16_t short_count = 0;
    if (!field || t->call.TIFFFieldDataType(field) != type)
        return 0;
    if (!t->call.TIFFFieldPassCount(field))
        return type == TIFF_ASCII && t->call.TIFFGetField(t->file, tag, values)
                   ? strlen(*(const char *const *)values)
                   : 0;
    if (t->call.TIFFFieldReadCount(field) == TIFF_VARIABLE2)
        return t->call.TIFFGetField(t->file, tag, &count, values) ? count : 0;
    return t->call.TIFFGetField(t->file, tag, &short_count, values) ? short_count : 0;
}

/* Whether a pixel's coordinates are those of its centre, and not of its corner. */
static bool pixel_is_point(const ps_tiff *t)
{
    enum { RASTER_TYPE = 1025, IS_POINT = 2 };
    const uint16_t *keys = NULL;
    size_t count = read_tag(t, GEO_KEYS, TIFF_SHORT, &keys);
    for (size_t n = 4; keys && n + 4 <= count; n += 4)
        if (keys[n] == RASTER_TYPE)
            return keys[n + 3] == IS_POINT;
    return false;
}

static ps_status read_coordinates(ps_scope *scope, const ps_tiff *t, ps_array *array)
{
    const double *scale = NULL, *tie = NULL, *matrix = NULL;
    ps_dimension *x = &array->dimensions[array->rank - 1], *y = x - 1;
    size_t ties = read_tag(t, TIE_POINTS, TIFF_DOUBLE, &tie);
    bool has_matrix = read_tag(t, TRANSFORMATION, TIFF_DOUBLE, &matrix) == 16 && matrix;
    if (ties >= 6 && tie && read_tag(t, PIXEL_SCALE, TIFF_DOUBLE, &scale) >= 2 && scale) {
        *x = (ps_dimension){x->count, .origin = tie[3] - tie[0] * scale[0], scale[0]};
        *y = (ps_dimension){y->count, .origin = tie[4] + tie[1] * scale[1], -scale[1]};
    } else if (has_matrix && matrix[1] == 0 && matrix[4] == 0) {
        *x = (ps_dimension){x->count, .origin = matrix[3], matrix[0]};
        *y = (ps_dimension){y->count, .origin = matrix[7], matrix[5]};
    } else {
        return has_matrix || ties ? ps_refuse(scope,
                                              "%s is a map that is rotated or warped; turn it "
                                              "north up, as with gdalwarp",
                                              array->name)
                                  : PS_OK;
    }
    for (ps_dimension *d = y; d <= x && !pixel_is_point(t); d++)
        d->origin += d->step / 2;
    array->format = "GeoTIFF";
    return PS_OK;
}

static ps_status read_text(ps_scope *scope, const ps_tiff *t, uint32_t tag, const char **text)
{
    const char *stored = NULL;
    size_t length = read_tag(t, tag, TIFF_ASCII, &stored);
    PS_NEED(*text = ps_format(scope, "%.*s", stored ? (int)fmin((double)length, 1e8) : 0,
                              stored ? stored : ""));
    return PS_OK;
}

/* From GDAL's XML, which has one for each band. Fails if they differ. */
static bool read_role(const char *metadata, const char *role, double *value)
{
    bool is_first = true;
    for (const char *at = metadata; (at = strstr(at, role)); is_first = false) {
        double before = *value;
        at += strlen(role);
        if (!ps_text_signed(at, value) || (!is_first && *value != before))
            return false;
    }
    return true;
}

ps_status ps_read_geotiff(ps_scope *scope, const ps_tiff *tiff, ps_array *array)
{
    PS_TEMPORARY(temporary, scope);
    const char *metadata, *no_data;
    double mark;
    PS_TRY(read_text(&temporary, tiff, METADATA, &metadata));
    PS_TRY(read_text(&temporary, tiff, NO_DATA, &no_data));
    if (ps_text_signed(no_data, &mark))
        array->missing_marks[array->mark_count++] =
            array->type.kind == 'f' && array->type.bytes == 4
                ? (float)fmax(fmin(mark, FLT_MAX), -FLT_MAX)
                : mark;
    array->scale = 1;
    if (!read_role(metadata, "role=\"scale\">", &array->scale) ||
        !read_role(metadata, "role=\"offset\">", &array->offset))
        return ps_refuse(
            scope, "%s has no one scale and offset; apply them, as with gdal_translate -unscale",
            array->name);
    return read_coordinates(scope, tiff, array);
}
