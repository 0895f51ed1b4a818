/* `factor`: the convergence factor K at a point, on a grid, or at its largest. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "cli/commands.h"
#include "plan/catalogue.h"
#include "theory/convergence.h"

enum { MOST_POINTS = 100000 };

typedef struct {
    double first, last;
    int count;
} axis;

typedef struct {
    ps_pairing pairing;
    ps_complex z[PS_MOST_TERMS];
    int given, degree;
    axis real, imaginary;
    bool logarithmic;
} question;

/* Returns what follows the number, or NULL if there is none. */
static const char *read_signed(const char *text, double *value)
{
    size_t length = ps_text_signed(text, value);
    return length && isfinite(*value) ? text + length : NULL;
}

static ps_status read_z(const ps_arguments *arguments, question *q)
{
    double parts[2] = {0, 0};
    const char *rest = read_signed(arguments->word, &parts[0]);
    bool has_two = rest && (*rest == '+' || *rest == '-');
    if (has_two)
        rest = read_signed(rest, &parts[1]);
    bool imaginary = rest && (!strcmp(rest, "i") || !strcmp(rest, "j"));
    if (!rest || (!imaginary && (has_two || *rest)))
        return ps_refuse(arguments->scope, "'%s' is not a number such as -2.5 or -1+3i",
                         arguments->word);
    if (q->given == PS_MOST_TERMS)
        return ps_refuse(arguments->scope, "give %d values of z at most", PS_MOST_TERMS);
    q->z[q->given++] = imaginary && !has_two ? parts[0] * I : parts[0] + parts[1] * I;
    return PS_OK;
}

static ps_status read_axis(ps_arguments *arguments, axis *along)
{
    const char *text;
    double count = 0;
    PS_TRY(ps_option_text(arguments, &text));
    const char *rest = read_signed(text, &along->first);
    rest = rest && *rest == ':' ? read_signed(rest + 1, &along->last) : NULL;
    rest = rest && *rest == ':' ? read_signed(rest + 1, &count) : NULL;
    if (!rest || *rest || count < 1 || count > MOST_POINTS || count != floor(count))
        return ps_refuse(arguments->scope,
                         "'%s' is not FIRST:LAST:COUNT with up to %d points, as in -10:-1:100",
                         text, MOST_POINTS);
    along->count = (int)count;
    return PS_OK;
}

static ps_status read_scheme(ps_arguments *arguments, ps_stepping *stepping)
{
    const char *text, *rest = "";
    char name[16];
    PS_TRY(ps_option_text(arguments, &text));
    size_t length = strcspn(text, ":");
    ps_print(name, sizeof name, "%.*s", (int)length, text);
    const ps_scheme *scheme = stepping->scheme =
        ps_variant_named(&ps_all_variants, PS_SCHEMES, name);
    stepping->theta = scheme ? scheme->default_theta : 0;
    if (scheme && text[length])
        rest = ps_variant_uses(&scheme->variant, "theta")
                   ? read_signed(text + length + 1, &stepping->theta)
                   : NULL;
    if (!rest || *rest || stepping->theta <= 0)
        return ps_refuse(arguments->scope,
                         "'%s' is not a scheme, or a scheme with its theta, as in dr:0.5; see "
                         "parasplit help scheme",
                         text);
    if (ps_is_explicit(stepping))
        return ps_refuse(arguments->scope,
                         "%s has no one factor: its stages follow the grid and the state", name);
    return PS_OK;
}

static ps_status read_argument(ps_arguments *arguments, question *q)
{
    if (strncmp(arguments->word, "--", 2) != 0)
        return read_z(arguments, q);
    if (ps_is_option(arguments, "--fine") || ps_is_option(arguments, "--coarse"))
        return read_scheme(arguments, ps_is_option(arguments, "--fine") ? &q->pairing.fine
                                                                        : &q->pairing.coarse);
    if (ps_is_option(arguments, "--steps"))
        return ps_option_count(arguments, PS_MOST_STEPS, &q->pairing.fine.steps);
    if (ps_is_option(arguments, "--degree"))
        return ps_option_count(arguments, PS_HIGHEST_DEGREE, &q->degree);
    if (ps_is_option(arguments, "--terms"))
        return ps_option_count(arguments, PS_MOST_TERMS, &q->pairing.terms);
    if (ps_is_option(arguments, "--real") || ps_is_option(arguments, "--imag"))
        return read_axis(arguments, ps_is_option(arguments, "--real") ? &q->real : &q->imaginary);
    q->logarithmic = !strcmp(arguments->word, "--log");
    return q->logarithmic
               ? PS_OK
               : ps_unknown_option(arguments,
                                   "--fine --coarse --steps --degree --terms --real --imag --log");
}

static double point_on(axis along, int n, bool logarithmic)
{
    double fraction = along.count > 1 ? n / (along.count - 1.0) : 0;
    return logarithmic ? along.first * pow(along.last / along.first, fraction)
                       : along.first + (along.last - along.first) * fraction;
}

static double with_equal_terms(question *q, ps_complex z)
{
    for (int j = 0; j < q->pairing.terms; j++)
        q->z[j] = z;
    return ps_convergence_factor(&q->pairing, q->z);
}

static ps_status print_grid(ps_scope *scope, question *q)
{
    if (q->given)
        return ps_refuse(scope, "give values of z or a grid, not both");
    if (q->logarithmic && !(q->real.first * q->real.last > 0))
        return ps_refuse(scope, "with --log, the ends of --real must have the same sign");
    (void)puts("real,imag,K");
    for (int m = 0; m < ps_max(q->imaginary.count, 1); m++) {
        for (int n = 0; n < ps_max(q->real.count, 1); n++) {
            double x = point_on(q->real, n, q->logarithmic), y = point_on(q->imaginary, m, false);
            (void)printf("%.10g,%.10g,%.10g\n", x, y, with_equal_terms(q, x + y * I));
        }
    }
    return PS_OK;
}

static void print_largest(question *q)
{
    (void)printf("%.6g is the largest K for real negative z, at z =",
                 ps_largest_convergence_factor(&q->pairing, q->z));
    for (int j = 0; j < q->pairing.terms; j++)
        (void)printf(" %.4g", (double)creall(q->z[j]));
    (void)putchar('\n');
}

/* The resolvent is meant for unsplit fine steps, so one term is its default. */
static ps_status complete(ps_scope *scope, question *q)
{
    enum { DEGREE = 12 };
    bool is_fitted = ps_is_fitted(&q->pairing.coarse);
    if (ps_is_fitted(&q->pairing.fine))
        return ps_refuse(scope, "resolvent imitates the fine steps, so it serves only as --coarse");
    if (q->degree && !is_fitted)
        return ps_refuse(scope, "--degree needs --coarse resolvent");
    if (!q->pairing.terms)
        q->pairing.terms = q->given ? q->given : 2 - is_fitted;
    if (is_fitted)
        ps_pairing_fit(&q->pairing, q->degree ? q->degree : DEGREE);
    return PS_OK;
}

ps_status ps_command_factor(ps_arguments *arguments)
{
    question q = {.pairing = {.fine = {&ps_fractional_euler, .steps = 20, .theta = 1},
                              .coarse = {&ps_fractional_euler, .steps = 1, .theta = 1}}};
    int *terms = &q.pairing.terms;
    while (ps_next_argument(arguments))
        PS_TRY(read_argument(arguments, &q));
    if (q.given > 1 && *terms && q.given != *terms)
        return ps_refuse(arguments->scope, "--terms is %d, but %d values of z were given", *terms,
                         q.given);
    PS_TRY(complete(arguments->scope, &q));
    if (q.real.count || q.imaginary.count)
        return print_grid(arguments->scope, &q);
    if (q.given)
        (void)printf("%.15g\n", q.given == 1 ? with_equal_terms(&q, q.z[0])
                                             : ps_convergence_factor(&q.pairing, q.z));
    else
        print_largest(&q);
    return PS_OK;
}
