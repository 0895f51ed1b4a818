#include "parallel/node.h"

#include <math.h>
#include <omp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "base/grid.h"
#include "base/text.h"
#include "parallel/agree.h"

/* Finds the first line of a system file that starts with `label`, and copies the rest of it. */
static bool read_labelled(const char *path, const char *label, char *rest, size_t size)
{
    FILE *file = fopen(path, "re");
    char line[1024];
    bool found = false;
    while (file && !found && fgets(line, sizeof line, file))
        found = !strncmp(line, label, strlen(label));
    if (found)
        ps_print(rest, size, "%s", ps_text_trim(line + strlen(label)));
    if (file)
        (void)fclose(file);
    return found;
}

static double labelled_number(const char *path, const char *label)
{
    char text[64];
    double value;
    return read_labelled(path, label, text, sizeof text) && ps_text_number(text, &value) ? value
                                                                                         : INFINITY;
}

/* SLURM and containers limit a control group, or one of its parents. Overwrites `group`. */
static double limit_along_path(const char *mount, char *group, const char *file)
{
    double limit = INFINITY;
    for (char *cut = group + strlen(group), path[2048]; cut; cut = strrchr(group, '/')) {
        *cut = '\0';
        ps_print(path, sizeof path, "%s%s/%s", mount, group, file);
        limit = fmin(limit, labelled_number(path, ""));
    }
    return limit;
}

static bool lists_memory(char *controllers)
{
    for (const char *name; (name = strsep(&controllers, ","));)
        if (!strcmp(name, "memory"))
            return true;
    return false;
}

/* Each line is "number:controllers:group". Version 2 has no controllers there. */
double ps_control_group_limit(const char *memberships, const char *mount)
{
    FILE *file = fopen(memberships, "re");
    char line[1024], old_mount[1024];
    double limit = INFINITY;
    ps_print(old_mount, sizeof old_mount, "%s/memory", mount);
    while (file && fgets(line, sizeof line, file)) {
        char *group = ps_text_trim(line);
        (void)strsep(&group, ":");
        char *controllers = strsep(&group, ":");
        if (group && !*controllers)
            limit = fmin(limit, limit_along_path(mount, group, "memory.max"));
        else if (group && lists_memory(controllers))
            limit = fmin(limit, limit_along_path(old_mount, group, "memory.limit_in_bytes"));
    }
    if (file)
        (void)fclose(file);
    return limit;
}

double ps_free_address_space(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return INFINITY;
    double used = 1024 * labelled_number("/proc/self/status", "VmSize:");
    return fmax((double)limit.rlim_cur - (isfinite(used) ? used : 0), 0);
}

/* This rank's share of the cores that it may run on. */
static int own_cores(MPI_Comm here)
{
    cpu_set_t mask;
    int users[CPU_SETSIZE], most_users = 1;
    if (sched_getaffinity(0, sizeof mask, &mask) != 0)
        CPU_ZERO(&mask);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        users[cpu] = CPU_ISSET(cpu, &mask) != 0;
    MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, here);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &mask))
            most_users = ps_max(most_users, users[cpu]);
    return ps_max(omp_get_num_procs() / most_users, 1);
}

static int choose_threads(MPI_Comm comm, MPI_Comm here, ps_log *log)
{
    int support, cores = own_cores(here);
    MPI_Query_thread(&support);
    int threads =
        getenv("OMP_NUM_THREADS") ? omp_get_max_threads() : ps_min(cores, omp_get_max_threads());
    if (support < MPI_THREAD_FUNNELED)
        threads = 1;
    MPI_Allreduce(MPI_IN_PLACE, &threads, 1, MPI_INT, MPI_MIN, comm);
    if (threads > cores)
        ps_warn(log,
                "%d threads share %d core%s; use mpirun --map-by slot:PE=%d or srun "
                "--cpus-per-task=%d, or lower OMP_NUM_THREADS",
                threads, cores, cores > 1 ? "s" : "", threads, threads);
    return threads;
}

ps_node ps_node_inspect(MPI_Comm comm, ps_log *log)
{
    MPI_Comm here;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &here);
    ps_node node = {choose_threads(comm, here, log), ps_size(here), 0, INFINITY};
    MPI_Comm_free(&here);
    node.free_memory = fmin(1024 * labelled_number("/proc/meminfo", "MemAvailable:"),
                            ps_control_group_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
    node.rank_memory = ps_free_address_space() + ps_peak_memory();
    return node;
}

/* Without a launcher, Open MPI would start a daemon that nothing here needs. */
bool ps_start_mpi(int level)
{
    int support;
    (void)setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    return MPI_Init_thread(NULL, NULL, level, &support) == MPI_SUCCESS;
}

double ps_peak_memory(void)
{
    double peak = 1024 * labelled_number("/proc/self/status", "VmHWM:");
    return isfinite(peak) ? peak : 0;
}
