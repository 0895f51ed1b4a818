#include "support.h"

#include "base/text.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void every_encoding_gives_the_same_text(void **state)
{
    static const struct {
        const char *bytes;
        size_t size;
    } files[] = {{BYTES("k\xC3\xA9\n1")},
                 {BYTES("\xEF\xBB\xBFk\xC3\xA9\r\n1")},
                 {BYTES("k\xE9\r1\x1A")},
                 {BYTES("\xFF\xFEk\0\xE9\0\r\0\n\0\x31\0")},
                 {BYTES("\xFE\xFF\0k\0\xE9\0\n\0\x31")},
                 {BYTES("k\0\xE9\0\n\0\x31\0")},
                 {BYTES("\xFF\xFE\0\0k\0\0\0\xE9\0\0\0\n\0\0\0\x31\0\0\0")}};
    for (int f = 0; f < PS_COUNT(files); f++) {
        char *text;
        must(*state, ps_text_decode(*state, "file", files[f].bytes, files[f].size, &text));
        assert_string_equal(text, "k\xC3\xA9\n1");
    }
}

static void binary_and_cut_files_are_refused(void **state)
{
    char *text;
    assert_refused(*state, ps_text_decode(*state, "a", BYTES("abc\0def"), &text),
                   "not a text file");
    assert_refused(*state, ps_text_decode(*state, "b", BYTES("\xFF\xFEk\0z"), &text), "cut short");
}

/* read(print(x)) = x */
static void numbers_survive_printing(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int n = 0; n < 20000; n++) {
        double value = uniform(&seed, 1, 10) * pow(10, below(&seed, 600) - 300), read = 0;
        ps_numeral printed = ps_text_real(value);
        assert_int_equal(ps_text_number(printed.text, &read), strlen(printed.text));
        assert_near(read, value, 0, printed.text);
    }
}

static void numbers_end_where_they_should(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        size_t length;
        double value;
    } cases[] = {{"1.0D-3", 6, 1e-3}, {".5", 2, 0.5},    {"5.", 2, 5}, {"1,3", 1, 1}, {"2e", 1, 2},
                 {"0x10", 1, 0},      {"1.5.2", 3, 1.5}, {".", 0, 0},  {"nan", 0, 0}};
    for (int c = 0; c < PS_COUNT(cases); c++) {
        double value = 0;
        assert_int_equal(ps_text_number(cases[c].text, &value), cases[c].length);
        assert_near(value, cases[c].value, 0, cases[c].text);
    }
}

static void sizes_cannot_overflow(void **state)
{
    assert_null(ps_allocate(*state, SIZE_MAX / 4 + 2, 4));
    assert_non_null(strstr(((ps_scope *)*state)->error->message, "out of memory"));
}

/* Shares are contiguous, cover everything, and ps_sharer inverts them. */
static void shares_partition_their_items(void **state)
{
    (void)state;
    for (int count = 1; count < 40; count++) {
        for (int parts = 1; parts < 45; parts++) {
            int item = 0;
            for (int part = 0; part < parts; part++) {
                assert_int_equal(ps_share(count, parts, part).begin, item);
                for (; item < ps_share(count, parts, part).end; item++)
                    assert_int_equal(ps_sharer(count, parts, item), part);
            }
            assert_int_equal(item, count);
        }
    }
}

int test_text(void)
{
    const struct CMUnitTest tests[] = {SCOPED(every_encoding_gives_the_same_text),
                                       SCOPED(binary_and_cut_files_are_refused),
                                       SCOPED(numbers_survive_printing),
                                       SCOPED(numbers_end_where_they_should),
                                       SCOPED(sizes_cannot_overflow),
                                       SCOPED(shares_partition_their_items)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
