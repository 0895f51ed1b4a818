/* The limits of the node, read from a made-up tree of control groups in the current folder. */
#include "support.h"

#include <stdio.h>
#include <sys/stat.h>

#include "parallel/node.h"

static void write_file(const char *path, const char *text)
{
    char folder[256];
    for (const char *cut = strchr(path, '/'); cut; cut = strchr(cut + 1, '/')) {
        ps_print(folder, sizeof folder, "%.*s", (int)(cut - path), path);
        (void)mkdir(folder, 0700);
    }
    FILE *file = fopen(path, "we");
    if (!file || fputs(text, file) < 0 || fclose(file) != 0)
        fail_with("cannot write %s", path);
}

static void version_1_gives_the_limit_of_the_job(void **state)
{
    (void)state;
    write_file("v1/memory/memory.limit_in_bytes", "9223372036854771712\n");
    write_file("v1/memory/slurm/job_7/memory.limit_in_bytes", "2000000\n");
    write_file("v1/memory/slurm/job_7/step_0/memory.limit_in_bytes", "3000000\n");
    write_file("v1/memory/other/memory.limit_in_bytes", "1000\n");
    write_file("v1/self", "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n");
    assert_near(ps_control_group_limit("v1/self", "v1"), 2e6, 0, "the limit");
}

static void version_2_does_too(void **state)
{
    (void)state;
    write_file("v2/job/memory.max", "5000000\n");
    write_file("v2/job/task/memory.max", "max\n");
    write_file("v2/self", "0::/job/task\n");
    assert_near(ps_control_group_limit("v2/self", "v2"), 5e6, 0, "the limit");
    assert_true(isinf(ps_control_group_limit("v2/missing", "v2")));
}

int test_node(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(version_1_gives_the_limit_of_the_job),
                                       cmocka_unit_test(version_2_does_too)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
