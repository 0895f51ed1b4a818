/* Opening a field's file, and choosing among its arrays. */
#include <string.h>
#include <strings.h>

#include "base/file.h"
#include "fields/field.h"
#include "fields/formats.h"

/* Cuts FILE:VARIABLE[INDEX] apart. A file may have either mark in its own name. */
static ps_status split_source(ps_scope *scope, char *path, ps_field_file *file, const char **index)
{
    char *colon = ps_file_exists(path) ? NULL : strrchr(path, ':'), *bracket = NULL;
    if (colon && colon[1] != '\\') {
        *colon = '\0';
        file->variable = colon + 1;
        bracket = strchr(colon + 1, '[');
    } else if (!ps_file_exists(path) && path[0] && path[strlen(path) - 1] == ']') {
        bracket = strrchr(path, '[');
    }
    if (bracket) {
        *bracket = '\0';
        *index = bracket + 1;
    }
    if (file->variable && !file->variable[0])
        file->variable = NULL;
    file->path = path;
    if (ps_file_exists(path))
        return PS_OK;
    ps_describe_errno(scope, "read", path);
    return PS_BAD_INPUT;
}

static void list_name(char *list, size_t size, const ps_array *array)
{
    ps_print(list + strlen(list), size - strlen(list), "%s%s", list[0] ? ", " : "",
             array->variable ? array->variable : "");
}

static ps_status find_named(ps_scope *scope, const ps_field_file *file, const ps_array **found)
{
    const char *wanted = file->variable + (file->variable[0] == '/');
    char names[600] = "";
    *found = NULL;
    for (const ps_array *a = file->arrays; a && a->variable; a = a->next) {
        const char *name = a->variable + (a->variable[0] == '/');
        if (!strcmp(name, wanted) || (!*found && !strcasecmp(name, wanted)))
            *found = a;
        list_name(names, sizeof names, a);
    }
    if (*found)
        return PS_OK;
    return ps_refuse(scope, "%s has no variable %s; it has %s", file->path, file->variable,
                     names[0] ? names : "none with a name");
}

/* Without one that fits, the largest tells best what is wrong. */
static ps_status find_fitting(ps_scope *scope, const ps_field_file *file, const char *index,
                              const ps_array **found)
{
    char names[600] = "";
    int count = 0;
    if (!(*found = file->arrays))
        return ps_refuse(scope, "%s holds no array", file->path);
    for (const ps_array *a = file->arrays; a && file->arrays->next; a = a->next) {
        PS_TEMPORARY(temporary, scope);
        ps_status status = ps_view_create(&temporary, file, a, index, &(ps_view){0});
        if (status == PS_FAILED)
            return status;
        if (status == PS_OK || (!count && ps_array_size(a) > ps_array_size(*found)))
            *found = a;
        if (status == PS_OK)
            list_name(names, sizeof names, a);
        count += status == PS_OK;
    }
    if (count > 1)
        return ps_refuse(scope, "%s has several variables that fit: %s; name one, as in %s",
                         file->path, names, (*found)->name);
    return PS_OK;
}

static ps_status finish(ps_scope *scope, const char *name, const ps_field_file *file,
                        const char *index, ps_field *field)
{
    const ps_array *array;
    *field = (ps_field){.gaps_allowed = file->gaps_allowed};
    PS_TRY(file->variable ? find_named(scope, file, &array)
                          : find_fitting(scope, file, index, &array));
    PS_TRY(ps_view_create(scope, file, array, index, &field->view));
    field->external = (ps_external){name,
                                    (1U << field->view.grid->dims) - 1,
                                    ps_field_sample,
                                    field,
                                    field->view.at_cells ? PS_CELL_FIELD : PS_NODE_FIELD,
                                    .bounds = PS_UNBOUNDED};
    return PS_OK;
}

ps_status ps_field_open(ps_scope *scope, const char *name, const char *folder, const char *source,
                        ps_field_file file, ps_field *field)
{
    if (file.arrays)
        return finish(scope, name, &file, NULL, field);
    char *path = ps_format(scope, "%s%s", source[0] == '/' ? "" : folder, source);
    const char *index = NULL;
    PS_NEED(path);
    PS_TRY(split_source(scope, path, &file, &index));
    PS_TRY(ps_open_any(scope, &file));
    return finish(scope, name, &file, index, field);
}
