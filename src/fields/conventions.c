/* What several formats mean alike. */
#include <math.h>

#include "fields/formats.h"

/* As meshgrid lays them out: rows are y, columns x, and pages z. */
void ps_name_matlab_axes(ps_array *array)
{
    array->by_columns = true;
    for (int d = 0; array->rank == PS_AXES && d < PS_AXES; d++)
        array->dimensions[d].axis = "zxy"[d];
}

ps_status ps_read_packing(ps_array *array, ps_attribute_reader *read, const void *context)
{
    static const double NETCDF_FILL = 9.9692099683868690e+36; /* of reals that were never written */
    int scales = 0, offsets = 0;
    array->missing_marks[array->mark_count++] = NETCDF_FILL;
    PS_TRY(read(context, "_FillValue", PS_MOST_MARKS, array->missing_marks, &array->mark_count));
    PS_TRY(read(context, "missing_value", PS_MOST_MARKS, array->missing_marks, &array->mark_count));
    PS_TRY(read(context, "scale_factor", 1, &array->scale, &scales));
    PS_TRY(read(context, "add_offset", 1, &array->offset, &offsets));
    if (offsets && !scales)
        array->scale = 1;
    /* A mark may be given in more digits than the values have. */
    for (int m = 0; array->type.kind == 'f' && array->type.bytes == 4 && m < array->mark_count; m++)
        if (fabs(array->missing_marks[m]) < 3.4028235e38)
            array->missing_marks[m] = (float)array->missing_marks[m];
    return PS_OK;
}

ps_status ps_grey_level(ps_scope *scope, const ps_array *array, const double *channels, int count,
                        double *level)
{
    *level = count % 2 == 0 && channels[count - 1] == 0 ? (double)NAN : channels[0];
    if (count >= 3 && !isnan(*level) && (channels[1] != *level || channels[2] != *level))
        return ps_refuse(
            scope,
            "%s has colours, such as (%g, %g, %g), which give no one value; convert it "
            "to grey levels",
            array->name, channels[0], channels[1], channels[2]);
    return PS_OK;
}
