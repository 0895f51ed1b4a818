#include "case/keys.h"

#include <float.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "case/case.h"

#define CASE(member) offsetof(ps_case, member)
#define FACE(member) offsetof(ps_boundary, member)
#define STEPPING(member) offsetof(ps_stepping, member)
#define SOLVER(member) offsetof(ps_solver_keys, member)
#define ANY_AXES .axes = 1
#define BETWEEN(low, high) .least = (low), .most = (high)

// clang-format off
#define LINES(name, axis) {name, PS_KEY_RISING, CASE(domain.lines[axis]), "0 1", \
     "Grid lines along " name ": its two ends, and any edges between them.", .axes = (axis) + 1}
#define SPACING(name, axis) {"spacing_" name, PS_KEY_SPACING, CASE(domain.axis_spacing[axis]), NULL, \
     "Replaces spacing along " name ".", .axes = (axis) + 1}

static const ps_key domain[] = {
    {"cells", PS_KEY_COUNTS, CASE(domain.cells), NULL,
     "Cells along x, y and z. One, two or three counts make the problem 1D, 2D or 3D. The pieces "
     "between grid lines share them by length. This or spacing is required.", BETWEEN(2, 1e8)},
    LINES("x", PS_X), LINES("y", PS_Y), LINES("z", PS_Z),
    {"spacing", PS_KEY_SPACING, CASE(domain.spacing), NULL,
     "In place of cells: their width beside every grid line, and the width that they may grow to "
     "in between. The axes that are given set the dimension.", ANY_AXES},
    SPACING("x", PS_X), SPACING("y", PS_Y), SPACING("z", PS_Z),
    {"growth", PS_KEY_REAL, CASE(domain.growth), "1.2",
     "With spacing: the largest ratio of neighbouring widths within a piece.", BETWEEN(1, 10)},
    {"refine", PS_KEY_INTEGER, CASE(domain.refine), "1",
     "Cuts every cell into this many along each axis.", BETWEEN(1, 1e6)},
    {"geometry", PS_KEY_WORD, CASE(domain.geometry), "cartesian",
     "In a round body x is the radius. A cylinder has y as its axis; a sphere is 1D.",
     .words = "cartesian cylindrical spherical"},
    {"periodic", PS_KEY_WORDS, CASE(domain.periodic), NULL,
     "The axes whose two ends are joined.", .words = "x y z"},
    {"mask", PS_KEY_IN_SPACE, CASE(material[PS_MASK]), "1",
     "Cells where this is 0 lie outside the body. Its edge is insulated, unless a section says otherwise.", ANY_AXES},
};

#define DIAGONAL(name, entry, dims) {name, PS_KEY_COEFFICIENT, CASE(material[entry]), NULL, \
     "A diagonal entry of D. Default: diffusion.", .axes = (dims)}
#define MIXED(name, entry, dims) {name, PS_KEY_COEFFICIENT, CASE(material[entry]), "0", \
     "An off-diagonal entry of D, which must stay positive definite.", .axes = (dims)}

#define FLOW(name, axis) {name, PS_KEY_COEFFICIENT, CASE(material[PS_V1 + (axis)]), NULL, \
    "A component of the flow v. For heat, it is capacity times velocity. Default: 0.", .axes = (axis) + 1}

static const ps_key equation[] = {
    {"diffusion", PS_KEY_COEFFICIENT, CASE(diffusion), "1",
     "The whole diagonal of D: the conductivity or diffusivity. Positive. It may vanish if it uses "
     "u or t, beside a flow, and in [equation.NAME].", ANY_AXES},
    DIAGONAL("d11", PS_D11, 1), DIAGONAL("d22", PS_D22, 2), DIAGONAL("d33", PS_D33, 3),
    MIXED("d12", PS_D12, 2), MIXED("d13", PS_D13, 3), MIXED("d23", PS_D23, 3),
    FLOW("v1", PS_X), FLOW("v2", PS_Y), FLOW("v3", PS_Z),
    {"capacity", PS_KEY_COEFFICIENT, CASE(material[PS_CAPACITY]), "1",
     "The factor of u_t: heat capacity per volume, or storage. Positive.", ANY_AXES},
    {"enthalpy", PS_KEY_COEFFICIENT, CASE(enthalpy), NULL,
     "In place of capacity: its integral over u, which must increase with u.", ANY_AXES},
    {"reaction", PS_KEY_COEFFICIENT, CASE(material[PS_REACTION]), "0",
     "The rate of loss. A negative value means growth, and limits the step.", ANY_AXES},
    {"source", PS_KEY_SUPPLY, CASE(source), NULL,
     "Supply per volume and time. Default: derived from exact, or else 0.", ANY_AXES},
    {"initial", PS_KEY_IN_SPACE_TIME, CASE(initial), NULL,
     "The state at the start. Default: exact, or else 0.", ANY_AXES},
    {"exact", PS_KEY_IN_SPACE_TIME, CASE(exact), NULL,
     "A known solution. The run reports its distance from it.", ANY_AXES},
};

static const ps_key boundary[] = {
    {"type", PS_KEY_VARIANT, FACE(kind), "dirichlet",
     "The condition. An inflow is n . D grad u, with n pointing out of the body.",
     .words = "", .table = PS_BOUNDARY_KINDS},
    {"value", PS_KEY_IN_SPACE_TIME, FACE(value), NULL,
     "u on a dirichlet face. Default: exact, or else 0.", ANY_AXES},
    {"flux", PS_KEY_SUPPLY, FACE(flux), "0",
     "Inflow per area and time; a positive flux heats.", ANY_AXES},
    {"transfer", PS_KEY_COEFFICIENT, FACE(transfer), "0",
     "The transfer coefficient, not negative. Required on a robin face.", ANY_AXES},
    {"ambient", PS_KEY_SUPPLY, FACE(ambient), "0",
     "The value outside a robin face.", ANY_AXES},
    {"on", PS_KEY_WORDS, FACE(places), NULL, "For a patch: where it may lie. Default: anywhere.",
     .words = "xmin xmax ymin ymax zmin zmax mask"},
    {"where", PS_KEY_IN_SPACE, FACE(where), NULL,
     "For a patch: it has the facets for which this holds at the centre of the cell on their outer "
     "side. This or on is required.", ANY_AXES},
};

static const ps_key source[] = {
    {"at", PS_KEY_POINTS, offsetof(ps_point_source, at), NULL,
     "A point of the body. In a round body it stands for a ring or a shell. Required.", ANY_AXES},
    {"rate", PS_KEY_IN_TIME, offsetof(ps_point_source, rate), NULL,
     "The whole supply per time; negative for a sink. Required.", ANY_AXES},
};

static const ps_key time_keys[] = {
    {"start", PS_KEY_REAL, CASE(start), "0", "The first time.", BETWEEN(-DBL_MAX, DBL_MAX)},
    {"end", PS_KEY_REAL, CASE(end), "1", "The last time.", BETWEEN(-DBL_MAX, DBL_MAX)},
    {"slices", PS_KEY_INTEGER, CASE(slices), NULL,
     "The number of coarse intervals. Results are recorded at their ends. This, "
     "points or steady is required.",
     BETWEEN(1, 1e7)},
    {"points", PS_KEY_RISING, CASE(points), NULL,
     "In place of slices and end: the ends of the slices, which may be uneven.", ANY_AXES},
    {"steady", PS_KEY_WORD, CASE(steady), "off",
     "Solve for the steady state, with the data as it is at start.", .words = "off on"},
};

#define STEPPING_KEYS(default_scheme, default_steps, scheme_help, steps_help) \
    {"scheme", PS_KEY_VARIANT, STEPPING(scheme), default_scheme, \
     scheme_help, .words = "auto", .table = PS_SCHEMES}, \
    {"theta", PS_KEY_REAL, STEPPING(theta), NULL, \
     "The implicit weight. Default: the scheme's own.", BETWEEN(0.25, 2)}, \
    {"steps", PS_KEY_INTEGER, STEPPING(steps), default_steps, \
     steps_help, BETWEEN(1, PS_MOST_STEPS)}, \
    {"splitting", PS_KEY_WORD, STEPPING(splitting), "auto", \
     "By overlapping subdomains, by axis, or not at all.", .words = "auto dd dimensional none"}, \
    {"strips", PS_KEY_COUNTS, STEPPING(strips), "2", \
     "For dd: strips of each subdomain along x. Further counts cut y and z too, into boxes.", \
     BETWEEN(1, 1e5)}, \
    {"overlap", PS_KEY_REAL, STEPPING(overlap), "1/16", \
     "For dd: the width of an overlap, as a fraction of the axis.", BETWEEN(1e-9, 1)}

static const ps_key fine[] = {STEPPING_KEYS("auto", "20", "The splitting scheme.",
    "Steps in each slice; the fewest, where they adapt.")};
static const ps_key coarse[] = {STEPPING_KEYS("fie", "1",
    "The splitting scheme. Where neither this section nor solver.iterations is set, resolvent "
    "replaces the default if it is faster.",
    "Steps in each slice. For resolvent they set its shift, and follow from the tolerance.")};

static const ps_key solver[] = {
    {"method", PS_KEY_VARIANT, SOLVER(method), "auto",
     "How the slices are coupled.", .words = "auto", .table = PS_METHODS},
    {"tolerance", PS_KEY_REAL, SOLVER(tolerance), "1e-6",
     "Iteration ends when changes are at most this fraction of the largest norm of u. With 0, "
     "all iterations run. Unless it is set, changes must also be far below the accuracy. "
     "If it is set, the multigrid solves at least as closely.",
     BETWEEN(0, 1)},
    {"iterations", PS_KEY_INTEGER, SOLVER(iterations), NULL,
     "The most iterations in a window. Default: the slices in it.", BETWEEN(0, 1e7)},
    {"window", PS_KEY_INTEGER, SOLVER(window), NULL,
     "Slices that are solved together and held in memory. Default: all, or as method = auto "
     "chooses.", BETWEEN(1, 1e7)},
    {"sweep", PS_KEY_WORD, SOLVER(sweep), "auto",
     "For parareal with resolvent: the coarse sweep passes from one time rank to the next, or "
     "takes log2 of their number in rounds wherever it can.", .words = "auto pipeline scan"},
    {"accuracy", PS_KEY_REAL, SOLVER(accuracy), NULL,
     "The time error to reach, over the range of u. Default: 1e-3, unless fine.scheme or "
     "fine.steps is set, which fixes the steps.", BETWEEN(1e-12, 0.5)},
    {"levels", PS_KEY_INTEGER, SOLVER(levels), "30",
     "For mgrit: the most levels, counting the fine steps as one.", BETWEEN(2, 30)},
    {"coarsening", PS_KEY_INTEGER, SOLVER(coarsening), "4",
     "For mgrit: the factor between levels, from the slices down.", BETWEEN(2, 1e4)},
    {"relaxation", PS_KEY_WORD, SOLVER(relaxation), "fcf",
     "For mgrit: the relaxation on each level.", .words = "f fcf"},
    {"restart", PS_KEY_INTEGER, SOLVER(restart), "20",
     "For gmres: iterations between restarts. Each keeps one more field per slice.",
     BETWEEN(1, 500)},
    {"linear", PS_KEY_VARIANT, SOLVER(linear), "auto",
     "The linear solver, wherever it can serve.", .words = "auto", .table = PS_SOLVERS},
    {"simd", PS_KEY_WORD, SOLVER(simd), "auto",
     "The instruction set of the kernels.", .words = "auto portable avx2 avx512"},
    {"splitting_check", PS_KEY_WORD, SOLVER(splitting_check), "on",
     "Warn if a split fine propagator is far off, in a trial on a small grid or in the run.",
     .words = "off on"},
};

static const ps_key output[] = {
    {"every", PS_KEY_INTEGER, CASE(every), "1",
     "Store every n-th slice boundary, and the first and last. 0 stores no field.",
     BETWEEN(0, 1e9)},
    {"probes", PS_KEY_POINTS, CASE(probes), NULL,
     "Points, separated by commas, whose values go to probes.csv.", ANY_AXES},
    {"io", PS_KEY_WORD, CASE(io), "collective",
     "How ranks write HDF5. Try independent where collective writes stall.",
     .words = "collective independent"},
    {"trace", PS_KEY_WORD, CASE(trace), "off",
     "Write trace.csv: what each rank did when.", .words = "off on"},
};

static const ps_key checkpoint[] = {
    {"interval", PS_KEY_SECONDS, CASE(interval), "600",
     "The time between checkpoints. 0 writes one only on stopping.", BETWEEN(0, 1e9)},
    {"walltime", PS_KEY_SECONDS, CASE(walltime), NULL,
     "The run checkpoints and stops before this much time has passed.", BETWEEN(1e-3, 1e9)},
};

#define KEYS(keys) keys, PS_COUNT(keys)
#define FACE_SECTION(name, face) {"boundary." name, KEYS(boundary), CASE(places[face]), .help = NULL}

const ps_section ps_sections[] = {
    {"constants", NULL, 0, 0, .help = "name = formula, for use in other values."},
    {"fields", NULL, 0, 0,
     .help = "name = file or file:variable, for use in formulas: NetCDF, HDF5, GeoTIFF, ESRI, PNG, TIFF, "
     "MATLAB, NumPy, GSLIB or text. Without coordinates, the shape is cells or cells + 1, with x last."},
    {"tables", NULL, 0, 0,
     .help = "name = 0 20, 600 800, or file.csv or file.csv:column: a function of one argument, as in "
     "name(t) or name(u)."},
    {"domain", KEYS(domain), 0, .help = "The box and its grid."},
    {"equation", KEYS(equation), 0, .help = "capacity * u_t + v . grad u = div(D grad u) - reaction * u + source. For several "
     "unknowns, give each an [equation.NAME].", .naming = PS_MAY_BE_NAMED},
    {"boundary", KEYS(boundary), CASE(boundary),
     .help = "All faces. [boundary.xmin] to [boundary.zmax] replace it on one face, [boundary.mask] is the "
     "edge of the mask, and any other [boundary.NAME] a patch. They inherit nothing. With several "
     "unknowns, a key applies to all, and NAME.key to one.", .naming = PS_MAY_BE_NAMED},
    FACE_SECTION("xmin", 0), FACE_SECTION("xmax", 1), FACE_SECTION("ymin", 2),
    FACE_SECTION("ymax", 3), FACE_SECTION("zmin", 4), FACE_SECTION("zmax", 5),
    FACE_SECTION("mask", PS_MASK_EDGE),
    {"source", KEYS(source), 0, .help = "Each [source.NAME] is a point source.", .naming = PS_ALWAYS_NAMED},
    {"time", KEYS(time_keys), 0, .help = "The interval and its slices."},
    {"fine", KEYS(fine), CASE(fine), .help = "The propagator that sets the accuracy."},
    {"coarse", KEYS(coarse), CASE(coarse), .help = "The cheap propagator that couples the slices."},
    {"solver", KEYS(solver), CASE(solver), .help = "The method in time."},
    {"output", KEYS(output), 0, .help = "What is stored."},
    {"checkpoint", KEYS(checkpoint), 0, .help = "Times are seconds, HH:MM:SS or D-HH:MM:SS."},
};
// clang-format on

const int ps_section_count = PS_COUNT(ps_sections);

const ps_section *ps_section_find(const char *name)
{
    const ps_section *kind = NULL;
    for (const ps_section *s = ps_sections; s < ps_sections + ps_section_count; s++) {
        size_t length = strlen(s->name);
        if (!strcmp(s->name, name))
            return s;
        if (s->naming != PS_NEVER_NAMED && !strncmp(s->name, name, length) && name[length] == '.')
            kind = s;
    }
    return kind;
}

const ps_key *ps_key_find(const ps_section *section, const char *name)
{
    for (int k = 0; section && k < section->key_count; k++)
        if (!strcmp(section->keys[k].name, name))
            return &section->keys[k];
    return NULL;
}

bool ps_takes_formula(const char *section, const char *key)
{
    const ps_key *found = ps_key_find(ps_section_find(section), key);
    return found ? found->type >= PS_KEY_IN_SPACE : ps_has_word("constants fields", section);
}

bool ps_applies_to_steppers(const char *section, const char *key)
{
    static const char *const sections[][2] = {
        {"time", "start end slices points"},
        {"fine", "steps"},
        {"coarse", "steps"},
        {"solver", "method tolerance iterations window levels coarsening relaxation restart"},
        {"output", "every io trace"},
        {"checkpoint", "interval walltime"}};
    for (int s = 0; s < PS_COUNT(sections); s++)
        if (!strcmp(sections[s][0], section))
            return !key || ps_has_word(sections[s][1], key);
    return !strcmp(section, "constants");
}

static ps_status check_own_name(ps_scope *scope, const char *name)
{
    bool valid = ps_is_letter(name[0]) && strlen(name) <= 64;
    for (const char *at = name; *at; at++)
        valid &= ps_is_letter(*at) || ps_is_digit(*at);
    if (!valid)
        return ps_refuse(scope,
                         "'%.80s' cannot be a name: use up to 64 ASCII letters, digits and _, "
                         "starting with a letter",
                         name);
    if (ps_is_builtin_name(name))
        return ps_refuse(
            scope, "the name '%s' is built in, and names ignore letter case; choose another", name);
    return PS_OK;
}

/* The name heads a column of a table, and is a step in parasplit_summary_number's path. That of an
 * unknown may follow it. */
static ps_status check_instance(ps_scope *scope, const ps_section *section, const char *name)
{
    const char *own = name + strlen(section->name);
    if (!*own && section->naming == PS_ALWAYS_NAMED)
        return ps_refuse(scope,
                         "[%s] needs a name, as in [%s.well]; a source that is spread out is "
                         "equation.source",
                         name, name);
    if (!*own++)
        return PS_OK;
    if (section->keys == equation)
        return check_own_name(scope, own);
    size_t length = strspn(own, "abcdefghijklmnopqrstuvwxyz0123456789_-");
    if (!length || length > 64 || (own[length] && own[length] != '.') ||
        (length == 1 && *own == 't'))
        return ps_refuse(scope,
                         "[%.80s] cannot have this name: use up to 64 ASCII letters, digits, "
                         "_ and -, but not t alone",
                         name);
    return own[length] ? check_own_name(scope, own + length + 1) : PS_OK;
}

ps_status ps_section_check(ps_scope *scope, const char *name)
{
    const ps_section *section = ps_section_find(name);
    if (section)
        return check_instance(scope, section, name);
    ps_nearest nearest = {.word = name};
    for (int s = 0; s < ps_section_count; s++)
        ps_nearest_offer(&nearest, ps_sections[s].name);
    return ps_refuse(scope, "unknown section [%.80s]; the nearest is [%s]", name, nearest.best);
}

ps_status ps_key_check(ps_scope *scope, const char *section_name, const char *name)
{
    if (section_name[0])
        PS_TRY(ps_section_check(scope, section_name));
    const ps_section *section = ps_section_find(section_name);
    if (section && !section->keys)
        return check_own_name(scope, name);
    if (ps_key_find(section, name))
        return PS_OK;
    ps_nearest nearest = {.word = name};
    for (int k = 0; section && k < section->key_count; k++)
        ps_nearest_offer(&nearest, section->keys[k].name);
    for (int s = 0; s < ps_section_count && (!section || nearest.distance > 1); s++)
        if (ps_key_find(&ps_sections[s], name))
            return ps_refuse(scope, "unknown key '%s' here; it belongs in a section, as %s.%s",
                             name, ps_sections[s].name, name);
    if (!section)
        return ps_refuse(scope, "the key '%.80s' has no section", name);
    return ps_refuse(scope, "unknown key '%.80s' in [%s]; the nearest is '%s'", name, section_name,
                     nearest.best);
}

ps_word ps_key_word(const ps_key *key, int value)
{
    const char *at = key->words;
    for (; value > 0 && *at; value--) {
        at += strcspn(at, " ");
        at += *at == ' ';
    }
    ps_word word;
    ps_print(word.text, sizeof word.text, "%.*s", (int)strcspn(at, " "), at);
    return word;
}

ps_word ps_word_of(const char *section, const char *key, int value)
{
    const ps_key *found = ps_key_find(ps_section_find(section), key);
    return found ? ps_key_word(found, value) : (ps_word){""};
}

ps_words ps_key_words(const ps_catalogue *catalogue, const ps_key *key)
{
    ps_words words;
    const ps_variant *variant;
    ps_print(words.text, sizeof words.text, "%s", key->words);
    for (int n = 0; key->type == PS_KEY_VARIANT && (variant = catalogue->row[key->table](n)); n++) {
        size_t used = strlen(words.text);
        if (variant->word)
            ps_print(words.text + used, sizeof words.text - used, "%s%s", used ? " " : "",
                     variant->word);
    }
    return words;
}

int ps_key_word_value(const ps_key *key, const char *word)
{
    for (int value = 0; ps_key_word(key, value).text[0]; value++)
        if (!strcasecmp(ps_key_word(key, value).text, word))
            return value;
    return -1;
}
