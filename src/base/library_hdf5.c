#include "base/library_hdf5.h"

#include <string.h>

typedef struct {
    H5E_auto2_t handler;
    void *data;
} error_printer;

static void restore_printer(void *saved)
{
    const error_printer *printer = saved;
    (void)H5Eset_auto2(H5E_DEFAULT, printer->handler, printer->data);
}

ps_status ps_h5_begin(const ps_h5 *h5)
{
    error_printer *printer;
    PS_NEW(h5->scope, printer, 1);
    PS_TRY(ps_h5_check(h5, H5Eget_auto2(H5E_DEFAULT, &printer->handler, &printer->data)));
    PS_TRY(ps_defer(h5->scope, restore_printer, printer));
    return ps_h5_check(h5, H5Eset_auto2(H5E_DEFAULT, NULL, NULL));
}

/* The innermost entry names the cause; a system error is quoted inside a longer report. */
static herr_t note_cause(unsigned depth, const H5E_error2_t *entry, void *cause)
{
    static const char marker[] = "error message = '";
    if (depth > 0 || !entry->desc)
        return 0;
    const char *quoted = strstr(entry->desc, marker);
    const char *text = quoted ? quoted + strlen(marker) : entry->desc;
    ps_print(cause, sizeof(ps_error), "%.*s", (int)strcspn(text, quoted ? "'" : "\n"), text);
    return 0;
}

ps_status ps_h5_check(const ps_h5 *h5, int64_t result)
{
    if (result >= 0)
        return PS_OK;
    ps_error cause = {"HDF5 failed"};
    (void)H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_cause, cause.message);
    ps_describe(h5->scope, "cannot %s %s: %s", h5->action, h5->path, cause.message);
    return h5->failure == PS_BAD_INPUT ? PS_BAD_INPUT : PS_FAILED;
}

static void close_handle(void *handle)
{
    (void)H5Idec_ref(*(hid_t *)handle); /* writers flush first, and learn of failures there */
}

ps_status ps_h5_keep(const ps_h5 *h5, hid_t handle, hid_t *kept)
{
    *kept = handle;
    PS_TRY(ps_h5_check(h5, handle));
    hid_t *held = ps_allocate(h5->scope, 1, sizeof *held);
    if (!held) {
        close_handle(&handle);
        return PS_FAILED;
    }
    *held = handle;
    return ps_defer(h5->scope, close_handle, held);
}

ps_status ps_h5_access(const ps_h5 *h5, hid_t *access)
{
    PS_TRY(ps_h5_keep(h5, H5Pcreate(H5P_FILE_ACCESS), access));
#if H5_VERSION_GE(1, 10, 7) && !(H5_VERS_MINOR == 12 && H5_VERS_RELEASE == 0)
    PS_TRY(ps_h5_check(h5, H5Pset_file_locking(*access, false, true)));
#endif
    return PS_OK;
}
