#include "support.h"

#include "base/text.h"
#include "fields/sheet.h"

static ps_status parse(ps_scope *scope, const char *text, ps_sheet *sheet)
{
    char *copy = ps_format(scope, "%s", text);
    PS_NEED(copy);
    ps_text_simplify(copy);
    return ps_sheet_parse(scope, "k.csv", copy, false, sheet);
}

static void every_spelling_gives_the_same_table(void **state)
{
    static const double expected[] = {1.5, -2, 0.003, 40, 5, 6.25};
    static const char *const tables[] = {
        "1.5,-2,0.003\n40,5,6.25\n",
        "1.5 -2 3e-3\n  40   5  6.25",
        "1.5\t-2\t3.0D-3\t\n40\t5\t6.25\t\n",
        "1,5;-2;0,003\n40;5;6,25\n",
        "1,5\t-2\t0,003\n40\t5\t6,25\n",
        "\"1,5\",\"-2\",\"0,003\"\n\"40\",\"5\",\"6,25\"\n",
        "2D map of k\n\nleft, middle, right\n1.5, \u22122, .003\n,,\n+40, 5., 6.25\n\n",
        "sep=;\nLayer 3\n# made today\n1.5;-2;0.003;\n40;5;6.25; # the top row\n",
    };
    for (int t = 0; t < PS_COUNT(tables); t++) {
        ps_sheet sheet;
        must(*state, parse(*state, tables[t], &sheet));
        assert_true(sheet.rows == 2 && sheet.columns == 3);
        for (int n = 0; n < PS_COUNT(expected); n++)
            assert_near(sheet.values[n], expected[n], 0, tables[t]);
    }
}

static void faults_are_placed(void **state)
{
    static const char *const cases[][2] = {
        {"1,2,3\n4,,6\n", "k.csv:2: value 2 is missing"},
        {"1 2\n\n3 nan\n", "k.csv:3: value 2, 'nan', is not a finite number"},
        {"nan 2\n3 4\n", "k.csv:1: value 1, 'nan'"},
        {"1;2\n#N/A;4\n", "k.csv:2: value 1, '#N/A'"},
        {"1 2\n3 1e999\n", "k.csv:2: value 2"},
        {"1 2 3\n4 5\n", "k.csv:2: this row has 2 values, but line 1 has 3"},
        {"1 2\nsum 3\n", "k.csv:2: value 1, 'sum'"},
        {"1,5;2.5\n", "use one decimal mark"},
        {"1,500\t2,250\n", "decimals or thousands"},
        {"~1,2,3\n4,5,6\n", "k.csv:1: value 1, '~1'"},
        {"k\n1.5kg\n2\n", "k.csv:2: value 1, '1.5kg'"},
        {"l.5 2 3\n4 5 6\n", "k.csv:1: value 1, 'l.5'"},
        {"a title\n", "no row"},
    };
    ps_sheet sheet;
    for (int c = 0; c < PS_COUNT(cases); c++)
        assert_refused(*state, parse(*state, cases[c][0], &sheet), cases[c][1]);
}

int test_tables(void)
{
    const struct CMUnitTest tests[] = {SCOPED(every_spelling_gives_the_same_table),
                                       SCOPED(faults_are_placed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
