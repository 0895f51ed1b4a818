/* The readers of field files. Each lists a file's arrays, and leaves their values unread if it can.
 * fields/formats.c knows which one a file needs. */
#ifndef PS_FIELDS_FORMATS_H
#define PS_FIELDS_FORMATS_H

#include "fields/array.h"

typedef ps_status ps_format_reader(ps_scope *scope, ps_field_file *file);

/* The first takes any file, by its content. */
ps_format_reader ps_open_any, ps_open_npy, ps_open_npz, ps_open_hdf5, ps_open_netcdf,
    ps_open_matlab, ps_open_png, ps_open_tiff;

/* Overwrites `text`. */
ps_status ps_open_text(ps_scope *scope, ps_field_file *file, char *text);

/* Describes the array whose .npy header these bytes begin with, and gives the header's length. */
ps_status ps_npy_header(ps_scope *scope, const unsigned char *bytes, size_t size, ps_array *array,
                        size_t *length);

/* Gives an array of MATLAB's, with its dimensions as stored, their meaning. */
void ps_name_matlab_axes(ps_array *array);

/* The attributes of the NetCDF conventions. `read` appends the numbers of one, if it is there. */
typedef ps_status ps_attribute_reader(const void *context, const char *name, int room,
                                      double *values, int *count);
ps_status ps_read_packing(ps_array *array, ps_attribute_reader *read, const void *context);

/* The grey level of a pixel with 1 or 3 channels, and then maybe its opacity. One that is wholly
 * transparent is missing. Refuses a colour. */
ps_status ps_grey_level(ps_scope *scope, const ps_array *array, const double *channels, int count,
                        double *level);

#endif
